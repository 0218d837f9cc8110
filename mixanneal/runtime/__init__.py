"""Drives the kernel: limits, methods' options, workers and the Result. It knows nothing of models."""
