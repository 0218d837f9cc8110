"""Variation operators that users write: a model's `move` blocks, and Python functions."""

include "variation.pyx"
include "compiled.pyx"
include "python.pyx"
