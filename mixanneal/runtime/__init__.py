"""Drives the kernel: limits, workers, back ends, checkpoints and the Result. It knows nothing of models."""
