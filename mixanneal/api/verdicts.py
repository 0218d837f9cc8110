"""Results from the reference evaluator, and the check that the compiled code agrees with it."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mixanneal.api.result import Result
from mixanneal.problem.calls import Call
from mixanneal.problem.declarations import Cells, Problem
from mixanneal.problem.expressions import Apply, Const, Expr, For, clause_expressions, walk
from mixanneal.problem.interval_analysis import IntervalAnalysis
from mixanneal.problem.reference.calls import Ask
from mixanneal.problem.reference.verdict import evaluate
from mixanneal.problem.sets import Kind
from mixanneal.problem.values import public_values
from mixanneal.runtime.result import Effort

if TYPE_CHECKING:
    from mixanneal.kernel.core import Score

_EXACT_UP_TO = 2**50
_RELATIVE_ROUNDING = 1e-7
"""The relative gap between two real objectives that still counts as agreement."""
_CANCELLATION = 1e-9
"""The error allowed to a sum whose terms cancel, as a share of `_largest_magnitude`."""


class Disagreement(RuntimeError):
    """The compiled model and the reference evaluator differ. That is a fault unless it is rounding."""

    def __str__(self) -> str:
        return f"{self.args[0]}. This is a fault in mixanneal, not in the model; please report it"


def judge(
    problem: Problem, cells: Mapping[str, Cells], tolerance: float, effort: Effort, ask: Ask = Call.made
) -> Result:
    verdict = evaluate(problem, cells, tolerance, ask)
    return Result(
        feasible=verdict.feasible,
        objectives=verdict.objectives,
        values=public_values(problem, cells, ask),
        violations=verdict.violations,
        penalties=verdict.penalties,
        _origin=problem,
        **vars(effort),
    )


def check_agreement(problem: Problem, result: Result, score: "Score", factors: Sequence[float]) -> None:
    """Raise `Disagreement` if the compiled code's score contradicts the reference's result.

    The compiled tolerance is slightly tighter, so a point that only the reference accepts is no fault.
    """
    if score["undefined"]:
        return
    if not score["broken"] and not result.feasible:
        raise Disagreement(f"the search took a point for feasible that breaks {result.violations[0]}")
    for reference, factor, value in zip(result.objectives, factors, score["objective"], strict=True):
        compiled = factor * value
        if reference is None:
            raise Disagreement(f"the search found the objective {compiled!r} where it is undefined")
        gap = abs(compiled - reference)
        if isinstance(reference, int) and abs(reference) < 2**53:
            agrees = gap < 0.5 or gap <= 1e-15 * _largest_magnitude(problem, result)
        else:
            agrees = gap <= _RELATIVE_ROUNDING * abs(reference)
            agrees = agrees or gap <= _CANCELLATION * _largest_magnitude(problem, result)
        if not agrees:
            raise Disagreement(f"the search found the objective {compiled!r} where it is {reference!r}")


def may_round(problem: Problem) -> bool:
    """Whether rounding can make the two evaluators differ.

    It cannot if the only reals are constants that are added, and doubles hold every integer exactly.
    """
    roots = [objective.value for objective in problem.objectives] + [let.body for let in problem.lets]
    for rule in problem.rules:
        roots += [rule.condition, *clause_expressions(rule.clauses), *([rule.weight] if rule.weight else [])]
    nodes = list(walk(*roots))
    if any(
        node.kind is Kind.REAL and not isinstance(node, Const) and not _is_addition(node) for node in nodes
    ):
        return True
    reach = IntervalAnalysis()
    for clause in (c for holder in (*problem.rules, *nodes) for c in getattr(holder, "clauses", ())):
        if isinstance(clause, For):
            reach.note_loop(clause)
    for let in problem.lets:
        for index, axis in zip(let.indices, let.axes, strict=True):
            reach.note_members(index, axis)
        reach.note_let(let, let.body)
    return any(max(map(abs, reach.bounds(n))) > _EXACT_UP_TO for n in nodes if n.kind is not Kind.LABEL)


def _is_addition(node: Expr) -> bool:
    return isinstance(node, Apply) and node.operator in ("add", "neg")


def _largest_magnitude(problem: Problem, result: Result) -> float:
    """An estimate of the objective's largest term, from the constants, the data and the traced values."""
    roots = [objective.value for objective in problem.objectives] + [let.body for let in problem.lets]
    numbers = [[1.0], [node.value for node in walk(*roots) if isinstance(node, Const)]]
    arrays = [*numbers, *(param.values for param in problem.params), result.trace.get("current", [])]
    return max(float(np.nanmax(np.abs(np.asarray(array, float)), initial=0)) for array in arrays)
