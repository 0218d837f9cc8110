"""The implementations of core's Evaluator, for compiled models and for Python functions."""

include "compiled.pyx"
include "function.pyx"
include "resources.pyx"
include "calls.pyx"
