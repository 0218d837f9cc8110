"""The reference evaluator: what a Problem means, in plain NumPy. It shares no code with the compiler."""

from mixanneal.problem.reference.constants import check_constants, compute, count_instances
from mixanneal.problem.reference.verdict import Evaluation, evaluate, task_ends
from mixanneal.problem.violation import Violation

__all__ = [
    "Evaluation",
    "Violation",
    "check_constants",
    "compute",
    "count_instances",
    "evaluate",
    "task_ends",
]
