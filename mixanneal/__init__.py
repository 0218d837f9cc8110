"""Constraint-aware simulated annealing over continuous, integer and categorical variables."""

from mixanneal.api.model import Model, load, parse
from mixanneal.problem.errors import ModelError
from mixanneal.search.methods.auto import Auto
from mixanneal.search.result import Result, Stop

__all__ = [
    "Auto",
    "Model",
    "ModelError",
    "Result",
    "Stop",
    "load",
    "parse",
]
