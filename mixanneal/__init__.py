"""Constraint-aware simulated annealing over continuous, integer and categorical variables."""

from mixanneal.problem.errors import ModelError
from mixanneal.search.result import Result, Stop

__all__ = [
    "ModelError",
    "Result",
    "Stop",
]
