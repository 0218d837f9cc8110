"""The annealing's general moves."""
