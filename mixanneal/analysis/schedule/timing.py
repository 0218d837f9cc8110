"""How an expression depends on the times of tasks."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product

from mixanneal.compiler.rewrites.nodes import are_same, arithmetic, minus, negation, number, substitute
from mixanneal.problem.declarations import Array, FreeTask, Let, Problem, Task, Variable
from mixanneal.problem.expressions import (
    Aggregate,
    Apply,
    Clause,
    Conditional,
    Earlier,
    Expr,
    Filter,
    Read,
    clause_expressions,
    walk,
)
from mixanneal.problem.records import record
from mixanneal.problem.sets import Kind

_MOST_TERMS = 64
"""A sum of maxima is multiplied out only so far. Beyond that it is left to the generated code."""


@record()
class Time:
    """The start or the end of the task whose start is read here. Its subscripts are data."""

    start: Read
    is_end: bool


@record()
class Term:
    """For each pass through some clauses: times added, times taken away, and parts that read no time."""

    clauses: tuple[Clause, ...] = ()
    added: tuple[Time, ...] = ()
    taken: tuple[Time, ...] = ()
    rest: tuple[Expr, ...] = ()

    def __add__(self, other: "Term") -> "Term":
        return Term(
            self.clauses + other.clauses,
            self.added + other.added,
            self.taken + other.taken,
            self.rest + other.rest,
        )


class TimeAnalysis:
    def __init__(self, problem: Problem, milestones: list[Variable]) -> None:
        """Milestones are plain variables that are to count as tasks of no duration."""
        self.starts: set[Array] = {*(task.start for task in problem.tasks), *milestones}
        self.ends: dict[Array, Variable] = {task.end: task.start for task in problem.tasks}
        self.work: dict[Array, Expr] = {task.start: task.work for task in problem.tasks}
        self.durations: dict[Array, Variable] = {task.duration: task.start for task in problem.free_tasks}
        """The free durations, each with its starts. They are derived, and so count as times."""
        self._rigid: dict[Array, Task] = {
            task.start: task
            for task in problem.tasks
            if task.pause is None and not isinstance(task, FreeTask)
        }
        self._timed: set[Array] = {*self.starts, *self.durations}
        for let in problem.lets:
            if self.reads_time(let.body):
                self._timed.add(let)

    def reads_time(self, *exprs: Expr) -> bool:
        varying = (expr for expr in exprs if expr.varies)
        read = {node.array for node in walk(*varying) if isinstance(node, Read)}
        return not self._timed.isdisjoint(read)

    def is_timeless(self, clauses: tuple[Clause, ...]) -> bool:
        return not self.reads_time(*clause_expressions(clauses))

    def resolved(self, expr: Expr) -> Expr:
        """The expression, or if it is a cell of a let that reads times, what that stands for."""
        while isinstance(expr, Read) and isinstance(let := expr.array, Let) and let in self._timed:
            recurs = any(isinstance(node, Earlier) for node in walk(let.body))
            if let in self.ends or recurs or any(subscript.varies for subscript in expr.subscripts):
                break
            expr = substitute(let.body, dict(zip(let.indices, expr.subscripts, strict=True)))
        return expr

    def time(self, expr: Expr) -> Time | None:
        if not isinstance(expr, Read) or any(subscript.varies for subscript in expr.subscripts):
            return None
        if expr.array in self.ends:
            return Time(replace(expr, array=self.ends[expr.array]), is_end=True)
        return Time(expr, is_end=False) if expr.array in self.starts else None

    def duration(self, start: Read) -> Expr | None:
        """From a task's start to its end, unless that is free or depends on when it runs."""
        task = self._rigid.get(start.array)
        if task is None or self.reads_time(task.work):
            return None
        return substitute(task.work, dict(zip(task.end.indices, start.subscripts, strict=True)))

    def is_elastic(self, start: Read) -> bool:
        """Whether a task has pauses or a free duration."""
        return start.array in self.work and start.array not in self._rigid

    def terms(self, expr: Expr, negated: bool = False) -> list[Term] | None:
        """Terms whose largest is the expression, or its negative. None if it has no such form."""
        expr = self.resolved(expr)
        if not self.reads_time(expr):
            return [Term(rest=(arithmetic("neg", expr) if negated else expr,))]
        if time := self.time(expr):
            return [Term(taken=(time,)) if negated else Term(added=(time,))]
        largest = "min" if negated else "max"
        match expr:
            case Read() if expr.array in self.durations and not any(own.varies for own in expr.subscripts):
                start = replace(expr, array=self.durations[expr.array])
                return [Term(added=(Time(start, not negated),), taken=(Time(start, negated),))]
            case Apply(operator="neg"):
                return self.terms(expr.operands[0], not negated)
            case Apply(operator="add"):
                return self._sums(expr.operands, negated)
            case Apply() if expr.operator == largest:
                return self._any_of([((), operand) for operand in expr.operands], negated)
            case Aggregate() if expr.reduction == largest and self.is_timeless(expr.clauses):
                return self._any_of([(expr.clauses, expr.body)], negated)
            case Conditional(condition=test) if not self.reads_time(test):
                cases = (((Filter(test),), expr.then), ((Filter(negation(test)),), expr.otherwise))
                return self._any_of(list(cases), negated)
        return None

    def _sums(self, operands: tuple[Expr, ...], negated: bool) -> list[Term] | None:
        sums = [Term()]
        for operand in operands:
            terms = self.terms(operand, negated)
            if terms is None or min(len(sums), len(terms)) > 1 < len(sums) * len(terms) / _MOST_TERMS:
                return None
            sums = [_cancelled(left + right) for left, right in product(sums, terms)]
            if any(len(term.added) > 1 or len(term.taken) > 1 for term in sums):
                return None
        return [self._from_end(term) for term in sums]

    def _from_end(self, term: Term) -> Term:
        """A start plus that task's duration is its end."""
        if term.added and not term.added[0].is_end and (duration := self.duration(term.added[0].start)):
            for at, part in enumerate(term.rest):
                if are_same(part, duration):
                    end = Time(term.added[0].start, is_end=True)
                    return replace(term, added=(end,), rest=term.rest[:at] + term.rest[at + 1 :])
        return term

    def _any_of(self, cases: list[tuple[tuple[Clause, ...], Expr]], negated: bool) -> list[Term] | None:
        found = []
        for clauses, expr in cases:
            terms = self.terms(expr, negated)
            if terms is None:
                return None
            found += [Term(clauses) + term for term in terms]
        return found


def rounded_up(parts: Iterable[Expr], strict: bool, tolerance: float = 0.0) -> Expr:
    """The least integer that is at least the sum of some parts or, if strict, above it."""
    total = arithmetic("add", number(0), *parts)
    if strict:
        return arithmetic("add", Apply(Kind.INT, "floor", (total,)), number(1))
    if total.kind is Kind.REAL:
        return Apply(Kind.INT, "ceil", (minus(total, number(tolerance / 2)),))
    return total


def _cancelled(term: Term) -> Term:
    """Without a time that is both added and taken, if the term has too many: start + duration is the end."""
    if len(term.added) > 1 or len(term.taken) > 1:
        for (i, added), (k, taken) in product(enumerate(term.added), enumerate(term.taken)):
            if added.is_end == taken.is_end and are_same(added.start, taken.start):
                kept = term.added[:i] + term.added[i + 1 :], term.taken[:k] + term.taken[k + 1 :]
                return _cancelled(Term(term.clauses, *kept, term.rest))
    return term
