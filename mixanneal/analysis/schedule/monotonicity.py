"""Monotonicity: whether a value can rise or fall as tasks are delayed, and so whether waiting can pay."""

from enum import Flag, auto
from functools import reduce
from operator import or_

from mixanneal.analysis.schedule.timing import TimeAnalysis, is_never_negative
from mixanneal.compiler.rewrites.grading import links_of
from mixanneal.problem.declarations import Let
from mixanneal.problem.expressions import (
    Aggregate,
    Apply,
    Compare,
    Conditional,
    Earlier,
    Expr,
    Read,
    Resource,
    walk,
)

_NONDECREASING = {"add", "min", "max", "and", "or", "floor", "ceil", "round", "sqrt", "exp", "log", "log10"}


class Monotonicity(Flag):
    """What a value may do when some tasks start later, in the same order on each machine."""

    STEADY = 0
    RISE = auto()
    FALL = auto()
    EITHER = RISE | FALL

    @property
    def opposite(self) -> "Monotonicity":
        return {Monotonicity.RISE: Monotonicity.FALL, Monotonicity.FALL: Monotonicity.RISE}.get(self, self)


class MonotonicityAnalysis:
    def __init__(self, timing: TimeAnalysis) -> None:
        self._timing = timing
        self._known: dict[Expr, Monotonicity] = {}

    def of(self, expr: Expr) -> Monotonicity:
        if expr not in self._known:
            self._known[expr] = self._derive(expr) if self._timing.reads_time(expr) else Monotonicity.STEADY
        return self._known[expr]

    def _of_all(self, *exprs: Expr) -> Monotonicity:
        return reduce(or_, map(self.of, exprs), Monotonicity.STEADY)

    def _derive(self, expr: Expr) -> Monotonicity:
        timing = self._timing
        match expr:
            case Read() if not timing.reads_time(*expr.subscripts):
                if not isinstance(expr.array, Let) or expr.array in timing.ends:
                    return Monotonicity.RISE
                if not any(isinstance(node, Earlier) for node in walk(expr.array.body)):
                    return self.of(expr.array.body)
            case Apply():
                return self._of_operation(expr)
            case Compare() if not {"==", "!="} & set(expr.relations):
                sides = [(a, b) if ">" in relation else (b, a) for a, relation, b in links_of(expr)]
                return reduce(or_, (self.of(more) | self.of(less).opposite for more, less in sides))
            case Conditional() if not timing.reads_time(expr.condition):
                return self._of_all(expr.then, expr.otherwise)
            case Aggregate(reduction="sum" | "count" | "min" | "max" | "any" | "all"):
                return self.of(expr.body) if timing.is_timeless(expr.clauses) else Monotonicity.EITHER
            case Resource(measure="changeovers"):
                if all(
                    timing.is_timeless(p.clauses) and not timing.reads_time(p.body.amount) for p in expr.parts
                ):
                    return Monotonicity.STEADY
        return Monotonicity.EITHER

    def _of_operation(self, expr: Apply) -> Monotonicity:
        timeless = [not self._timing.reads_time(operand) for operand in expr.operands]
        first, last = expr.operands[0], expr.operands[-1]
        match expr.operator:
            case name if name in _NONDECREASING:
                return self._of_all(*expr.operands)
            case "neg" | "not":
                return self.of(first).opposite
            case "implies":
                return self.of(first).opposite | self.of(last)
            case "mul":
                signs = is_never_negative(first), is_never_negative(last)
                if (signs[0] or timeless[1]) and (signs[1] or timeless[0]):
                    return self._of_all(first, last)
            case "div" | "floordiv" if timeless[1] and is_never_negative(last):
                return self.of(first)
            case "pow" if timeless[1] and is_never_negative(first) and is_never_negative(last):
                return self.of(first)
        return Monotonicity.EITHER
