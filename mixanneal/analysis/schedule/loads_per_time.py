"""Finds the load of a time-indexed resource constraint: a sum of the demands of the tasks that run at a time.

This is the formulation of Pritsker, Watters and Wolfe (1969), written with conditions on starts and ends.
Here the expression is taken apart. reservations.py checks the numbers, and makes cumulative resources.
"""

from collections.abc import Iterator
from dataclasses import replace

from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.schedule.timing import Time, TimeAnalysis, rounded_up
from mixanneal.compiler.rewrites.grading import links_of
from mixanneal.compiler.rewrites.nodes import are_same, arithmetic, is_zero, minus, negation, number
from mixanneal.problem.expressions import (
    Aggregate,
    Apply,
    Clause,
    Compare,
    Conditional,
    Expr,
    Filter,
    Read,
    clause_expressions,
)
from mixanneal.problem.records import record
from mixanneal.problem.sets import Kind


@record()
class Demand:
    """For each pass through the clauses, an amount that counts if `start <= first` and `last < end`."""

    clauses: tuple[Clause, ...]
    start: Read
    amount: Expr
    first: Expr
    last: Expr
    """Where this equals `first`, the amount counts just if the task runs at that time."""


@record()
class _Context:
    """What stands around a part of the sum."""

    clauses: tuple[Clause, ...] = ()
    conditions: tuple[Expr, ...] = ()
    """Those that read times. The others are among the clauses."""
    factor: Expr = number(1)

    def times(self, factor: Expr) -> "_Context":
        return replace(self, factor=arithmetic("mul", self.factor, factor))


class LoadFinder:
    def __init__(self, timing: TimeAnalysis) -> None:
        self._timing = timing

    def parts(self, total: Expr) -> tuple[list[Demand], list[Expr]]:
        """A sum as demands, and terms that read no time. Raises Unsuitable if it has any other part."""
        parts = list(self._parts(total, _Context()))
        demands = [part for part in parts if isinstance(part, Demand)]
        return demands, [term for part in parts if isinstance(part, Expr) for term in _terms(part)]

    def _parts(self, expr: Expr, around: _Context) -> Iterator[Demand | Expr]:
        timing = self._timing
        expr = timing.resolved(expr)
        match expr:
            case _ if not timing.reads_time(expr):
                if around.clauses or around.conditions:
                    yield self._demand(around.times(expr))
                else:
                    yield from (around.times(term).factor for term in _terms(expr))
            case Conditional(condition=test):
                for branch, wanted in ((expr.then, True), (expr.otherwise, False)):
                    if not is_zero(branch):
                        yield from self._parts(branch, self._under(test, around, wanted))
            case _ if expr.kind is Kind.BOOL:
                yield self._demand(self._under(expr, around))
            case Apply(operator="add"):
                for operand in expr.operands:
                    yield from self._parts(operand, around)
            case Apply(operator="neg", operands=(operand,)):
                yield from self._parts(operand, around.times(number(-1)))
            case Apply(operator="mul"):
                yield from self._of_product(expr, around)
            case Aggregate(reduction="sum" | "count"):
                for clause in expr.clauses:
                    if isinstance(clause, Filter):
                        around = self._under(clause.condition, around)
                    elif timing.reads_time(*clause_expressions((clause,))):
                        raise Unsuitable
                    else:
                        around = replace(around, clauses=(*around.clauses, clause))
                yield from self._parts(expr.body, around)
            case _:
                raise Unsuitable

    def _of_product(self, product: Apply, around: _Context) -> Iterator[Demand | Expr]:
        for own, other in (product.operands, product.operands[::-1]):
            if not self._timing.reads_time(own):
                return self._parts(other, around.times(own))
        for own, other in (product.operands, product.operands[::-1]):
            if own.kind is Kind.BOOL:
                return self._parts(other, self._under(own, around))
        raise Unsuitable

    def _under(self, condition: Expr, around: _Context, wanted: bool = True) -> _Context:
        """The context, where a condition also has to have the wanted truth value."""
        condition = self._timing.resolved(condition)
        match condition:
            case _ if not self._timing.reads_time(condition):
                test = Filter(condition if wanted else negation(condition))
                return replace(around, clauses=(*around.clauses, test))
            case Apply(operator="not", operands=(operand,)):
                return self._under(operand, around, not wanted)
            case Apply(operator="and" | "or") if (condition.operator == "and") == wanted:
                for operand in condition.operands:
                    around = self._under(operand, around, wanted)
                return around
            case Compare(relations=(_, _, *_)) if wanted:
                for left, relation, right in links_of(condition):
                    around = self._under(Compare(Kind.BOOL, (relation,), (left, right)), around)
                return around
            case Compare(relations=("<" | "<=" | ">" | ">=" as relation,), operands=(left, right)):
                sides = (left, right) if ("<" in relation) == wanted else (right, left)
                link = Compare(Kind.BOOL, ("<=" if ("=" in relation) == wanted else "<",), sides)
                return replace(around, conditions=(*around.conditions, link))
        raise Unsuitable

    def _demand(self, around: _Context) -> Demand:
        """Raises Unsuitable unless the conditions say that one task has started and has not ended."""
        limits = sorted(map(self._limit, around.conditions), key=lambda limit: limit[0].is_end)
        match limits:
            case [(Time(start, False), first), (Time(other, True), last)] if are_same(start, other):
                return Demand(around.clauses, start, around.factor, first, last)
        raise Unsuitable

    def _limit(self, link: Expr) -> tuple[Time, Expr]:
        """A comparison as a start and its latest value, or as an end and the last time before it."""
        assert isinstance(link, Compare)
        match self._timing.terms(minus(*link.operands)):
            case [term] if not term.clauses and len(term.added + term.taken) == 1:
                (time,), rest = term.added + term.taken, list(term.rest)
            case _:
                raise Unsuitable
        if time.is_end == bool(term.added):  # `start + duration` stands for the end, or the reverse
            if (duration := self._timing.duration(time.start)) is None:
                raise Unsuitable
            rest.append(duration)
        gap = rounded_up(_uncancelled(rest), strict=link.relations == ("<",))
        if gap.varies or time.start.array not in self._timing.work:
            raise Unsuitable
        limit = arithmetic("neg", gap) if term.added else minus(gap, number(1))
        return Time(time.start, is_end=not term.added), limit


def _terms(expr: Expr, negated: bool = False) -> Iterator[Expr]:
    """The summands, each with at most one minus sign."""
    if isinstance(expr, Apply) and expr.operator in ("add", "neg"):
        for operand in expr.operands:
            yield from _terms(operand, negated != (expr.operator == "neg"))
    else:
        yield arithmetic("neg", expr) if negated else expr


def _uncancelled(parts: list[Expr]) -> list[Expr]:
    """The summands without those that cancel, as a duration that depends on a mode must."""
    left: list[Expr] = []
    for term in (term for part in parts for term in _terms(part)):
        (opposite,) = _terms(term, negated=True)
        twin = next((each for each in left if are_same(each, opposite)), None)
        if twin is None:
            left.append(term)
        else:
            left.remove(twin)
    return left
