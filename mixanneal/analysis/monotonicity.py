"""Monotonicity: whether a value can rise or fall as some others rise.

It tells whether waiting can pay in a schedule, and whether a variable may be put at its limit.
"""

from collections.abc import Callable, Container
from enum import Flag, auto
from functools import reduce
from operator import or_

from mixanneal.compiler.rewrites.grading import links_of
from mixanneal.problem.declarations import Let
from mixanneal.problem.expressions import (
    Aggregate,
    Apply,
    Clause,
    Compare,
    Conditional,
    Earlier,
    Expr,
    Read,
    Resource,
    clause_expressions,
    walk,
)
from mixanneal.problem.interval_analysis import IntervalAnalysis

_NONDECREASING = {"add", "min", "max", "and", "or", "floor", "ceil", "round", "sqrt", "exp", "log", "log10"}


class Monotonicity(Flag):
    """What a value may do when the sources rise. Tasks that start later keep their order on each machine."""

    STEADY = 0
    RISE = auto()
    FALL = auto()
    EITHER = RISE | FALL

    @property
    def opposite(self) -> "Monotonicity":
        return {Monotonicity.RISE: Monotonicity.FALL, Monotonicity.FALL: Monotonicity.RISE}.get(self, self)


class MonotonicityAnalysis:
    def __init__(
        self, reads: Callable[..., bool], sources: Container[object], unruly: Container[object] = ()
    ) -> None:
        """The sources are arrays or single nodes. `reads(*exprs)` tells whether any depends on one.

        The `unruly` arrays may go either way as the sources rise.
        """
        self._reads, self._sources, self._unruly = reads, sources, unruly
        self._known: dict[Expr, Monotonicity] = {}

    def of(self, expr: Expr) -> Monotonicity:
        if expr not in self._known:
            self._known[expr] = self._derive(expr) if self._reads(expr) else Monotonicity.STEADY
        return self._known[expr]

    def _is_steady(self, clauses: tuple[Clause, ...]) -> bool:
        return not self._reads(*clause_expressions(clauses))

    def _of_all(self, *exprs: Expr) -> Monotonicity:
        return reduce(or_, map(self.of, exprs), Monotonicity.STEADY)

    def _derive(self, expr: Expr) -> Monotonicity:
        match expr:
            case _ if expr in self._sources:
                return Monotonicity.RISE
            case Read() if expr.array in self._unruly:
                return Monotonicity.EITHER
            case Read() if not self._reads(*expr.subscripts):
                if not isinstance(expr.array, Let) or expr.array in self._sources:
                    return Monotonicity.RISE
                if not any(isinstance(node, Earlier) for node in walk(expr.array.body)):
                    return self.of(expr.array.body)
            case Apply():
                return self._of_operation(expr)
            case Compare() if not {"==", "!="} & set(expr.relations):
                sides = [(a, b) if ">" in relation else (b, a) for a, relation, b in links_of(expr)]
                return reduce(or_, (self.of(more) | self.of(less).opposite for more, less in sides))
            case Conditional() if not self._reads(expr.condition):
                return self._of_all(expr.then, expr.otherwise)
            case Aggregate(reduction="sum" | "count" | "min" | "max" | "any" | "all"):
                return self.of(expr.body) if self._is_steady(expr.clauses) else Monotonicity.EITHER
            case Resource(measure="changeovers"):
                if all(self._is_steady(p.clauses) and not self._reads(p.body.amount) for p in expr.parts):
                    return Monotonicity.STEADY
        return Monotonicity.EITHER

    def _of_operation(self, expr: Apply) -> Monotonicity:
        steady = [not self._reads(operand) for operand in expr.operands]
        first, last = expr.operands[0], expr.operands[-1]
        match expr.operator:
            case name if name in _NONDECREASING:
                return self._of_all(*expr.operands)
            case "neg" | "not":
                return self.of(first).opposite
            case "implies":
                return self.of(first).opposite | self.of(last)
            case "mul":
                signs = _is_never_negative(first), _is_never_negative(last)
                if any(
                    own and _is_never_positive(other)
                    for own, other in zip(steady, (first, last), strict=True)
                ):
                    return self._of_all(first, last).opposite
                if (signs[0] or steady[1]) and (signs[1] or steady[0]):
                    return self._of_all(first, last)
            case "div" | "floordiv" if steady[1] and _is_never_negative(last):
                return self.of(first)
            case "pow" if steady[1] and _is_never_negative(first) and _is_never_negative(last):
                return self.of(first)
        return Monotonicity.EITHER


def _is_never_negative(expr: Expr) -> bool:
    return IntervalAnalysis(tight=True).bounds(expr).low >= 0


def _is_never_positive(expr: Expr) -> bool:
    return IntervalAnalysis(tight=True).bounds(expr).high <= 0
