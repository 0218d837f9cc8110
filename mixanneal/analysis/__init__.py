"""Read-only analyses of a lowered model. `analysis.Analysis` is the way in, and computes each once."""
