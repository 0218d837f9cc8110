"""Reads the first objective and the other hard rules of a schedule as sums of simple terms.

Most terms depend on time only through the latest of some starts and ends: a makespan, a job's lateness, a
deadline. Such a term is kept as a formula in that one time, whatever its wording or its shape.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.inlining import InliningLimits, inlined
from mixanneal.analysis.schedule.schedule import ABSENT, Costs, Members, SetupTerms, TimeTerms
from mixanneal.analysis.schedule.timing import TimeAnalysis
from mixanneal.analysis.summands import can_open
from mixanneal.compiler.lowering.expressions import Lowering
from mixanneal.compiler.lowering.formulas import Formula, Integers, Known, Load, Store, known
from mixanneal.compiler.lowering.generators import expand, split_filters
from mixanneal.compiler.lowering.model import objectives_with_soft_rules
from mixanneal.compiler.lowering.rows import Rows
from mixanneal.compiler.rewrites.grading import Slack, violation
from mixanneal.compiler.rewrites.nodes import (
    Joint,
    JointOver,
    are_same,
    arithmetic,
    choose,
    conjunction,
    negation,
    number,
    substitute,
)
from mixanneal.problem.calls import Call
from mixanneal.problem.declarations import LATEST_TIME, Let, Problem, Rule
from mixanneal.problem.expressions import (
    Aggregate,
    Apply,
    Clause,
    Conditional,
    Expr,
    Filter,
    Index,
    PreparedResource,
    Read,
    Resource,
    clause_expressions,
    walk,
)
from mixanneal.problem.intervals import Interval
from mixanneal.problem.sets import Kind
from mixanneal.problem.trees import with_children

INLINING = InliningLimits(leaves=4000, depth=8, terms=64)
"""Larger limits take longer sums inside a term, and cost set-up time where they fail all the same."""
TIME = Store("time", 1, Interval(-8 * LATEST_TIME, 8 * LATEST_TIME), is_point=True)
"""What the formula of a TimeTerms reads in place of its time."""

_MOST_FAMILIES = 2000
"""Each is lowered and tabulated by itself, in about a millisecond."""


class _Summand(NamedTuple):
    """`factor * value`, for each pass through the clauses. Only the value may read a time."""

    clauses: tuple[Clause, ...]
    factor: Expr
    value: Expr


@dataclass
class CostFinder:
    _problem: Problem
    _timing: TimeAnalysis
    _lowering: Lowering
    _tasks_of: Callable[[Read, Rows], Integers]
    """The task whose start is read, in each row."""
    _tolerance: float
    _time_terms: list[TimeTerms] = field(default_factory=list)
    _other_terms: list[tuple[int, Formula]] = field(default_factory=list)
    _setup_terms: list[SetupTerms] = field(default_factory=list)

    def found(self, kept_rules: Collection[Rule]) -> Costs:
        """The rules that are kept by the derived times themselves are passed over."""
        is_whole = True
        for objective, soft_costs in objectives_with_soft_rules(self._problem, self._tolerance)[:1]:
            value = arithmetic("neg", objective.value) if objective.maximize else objective.value
            is_whole = self._add_all(_Summand((), number(1), arithmetic("add", value, *soft_costs)), None)
        slack, whole_rules = Slack.exact(self._tolerance), set()
        for rule in self._problem.rules:
            if rule.weight is None and rule not in kept_rules and self._timing.reads_time(rule.condition):
                missed = _Summand(rule.clauses, number(1), violation(rule.condition, slack))
                if self._add_all(missed, rule):
                    whole_rules.add(rule)
        return Costs(self._time_terms, self._other_terms, self._setup_terms, is_whole, frozenset(whole_rules))

    def _add_all(self, total: _Summand, rule: Rule | None) -> bool:
        """Returns whether every term was understood."""
        is_whole = True
        for count, summand in enumerate(self._summands(total)):
            if count == _MOST_FAMILIES:
                return False
            try:
                self._add(summand, rule)
            except Unsuitable:
                is_whole = False
        return is_whole

    def _summands(self, total: _Summand) -> Iterator[_Summand]:
        clauses, factor, value = total
        reads_time = self._timing.reads_time
        parts = []
        match value:
            case _ if not (
                value.varies or factor.varies or any(e.varies for e in clause_expressions(clauses))
            ):
                return
            case Read(array=Let() as let) if let not in self._timing.ends and can_open(value):
                body = substitute(let.body, dict(zip(let.indices, value.subscripts, strict=True)))
                parts = [_Summand(clauses, factor, body)]
            case Apply(operator="add", operands=operands) | Joint(need="every", parts=operands):
                parts = [_Summand(clauses, factor, operand) for operand in operands]
            case Apply(operator="neg", operands=(operand,)):
                parts = [_Summand(clauses, arithmetic("neg", factor), operand)]
            case Apply(operator="div", operands=(operand, divisor)) if not reads_time(divisor):
                parts = [_Summand(clauses, replace(value, operands=(factor, divisor)), operand)]
            case Apply(operator="mul", operands=(left, right)) if not (
                reads_time(left) and reads_time(right)
            ):
                outer, inner = (right, left) if reads_time(left) or not right.varies else (left, right)
                parts = [_Summand(clauses, arithmetic("mul", factor, outer), inner)]
            case Aggregate(reduction="sum" | "count") | JointOver(need="every"):
                filters = [c for c in split_filters(value.clauses) if not self._timing.is_timeless((c,))]
                loops = tuple(c for c in split_filters(value.clauses) if self._timing.is_timeless((c,)))
                tests = [each.condition for each in filters if isinstance(each, Filter)]
                body = choose(conjunction(tests), value.body, number(0)) if tests else value.body
                parts = [_Summand((*clauses, *loops), factor, body)] * (len(tests) == len(filters))
            case Conditional(condition=test) if not reads_time(test) and reads_time(value):
                parts = [
                    _Summand((*clauses, Filter(test)), factor, value.then),
                    _Summand((*clauses, Filter(negation(test))), factor, value.otherwise),
                ]
        if not parts:
            yield total
        for part in parts:
            yield from self._summands(part)

    def _add(self, summand: _Summand, rule: Rule | None) -> None:
        clauses, factor, value = summand
        if any(isinstance(node, Call) for node in walk(factor, value, *clause_expressions(clauses))):
            raise Unsuitable
        rows, guard = expand(clauses, Rows.single(), self._lowering.lower)
        rows = rows.roots()
        if not len(rows):
            return
        if isinstance(value, Resource) and value.measure == "changeovers" and rule is None:
            self._add_setups(value, self._lowering.lower(choose(guard, factor, number(0)), rows), rows)
        elif self._timing.reads_time(value):
            time = Index(Kind.INT, "time")
            rows.lowered[time] = Load(TIME.bounds, TIME, known(0), np.zeros((), np.int64))
            outer, latest = self._around_time(value, time)
            formula = self._formula(choose(guard, arithmetic("mul", factor, outer), number(0)), rows)
            self._time_terms.append(TimeTerms(len(rows), formula, self._members(latest, rows), rule))
        elif rule is None:
            term = choose(guard, arithmetic("mul", factor, value), number(0))
            self._other_terms.append((len(rows), self._formula(term, rows)))
        else:
            raise Unsuitable

    def _around_time(self, value: Expr, time: Index) -> tuple[Expr, Expr]:
        """The value in terms of `time`, and what that stands for. Raises Unsuitable if it reads several."""
        found: list[Expr] = []

        def outer(written: Expr) -> Expr:
            if not self._timing.reads_time(written):
                return written
            if any(are_same(written, earlier) for earlier in found):
                return time
            node = self._timing.resolved(written)
            if self._is_latest_time(node) and not found:
                found.extend((written, node))
                return time
            if isinstance(node, Aggregate | JointOver | Resource | Read):
                raise Unsuitable
            return with_children(node, outer)

        return outer(value), found[-1]

    def _is_latest_time(self, node: Expr) -> bool:
        match node:
            case Apply(operator="max") if sum(map(self._timing.reads_time, node.operands)) < 2:
                return False
            case Apply(operator="max") | Aggregate(reduction="max"):
                terms = self._timing.terms(node)
                return terms is not None and not any(term.taken for term in terms)
        return self._timing.time(node) is not None

    def _members(self, latest: Expr, owners: Rows) -> list[Members]:
        members = []
        for term in self._timing.terms(latest) or ():
            rows, guard = expand(term.clauses, owners.roots(), self._lowering.lower)
            if not len(rows):
                continue
            rest = arithmetic("add", number(0), *term.rest)
            tasks = self._tasks_of(term.added[0].start, rows) if term.added else np.full(len(rows), -1)
            if term.added and (tasks < 0).any():
                raise Unsuitable
            is_end = bool(term.added) and term.added[0].is_end
            delivery = self._formula(choose(guard, rest, number(ABSENT)), rows)
            members.append(Members(rows.parent, tasks, is_end, delivery))
        return members

    def _add_setups(self, resource: Resource, weight: Formula, owners: Rows) -> None:
        if not isinstance(weight, Known) or weight.fallible or resource.table is None:
            raise Unsuitable
        members = []
        for part in resource.parts:
            if not self._timing.is_timeless(part.clauses):
                raise Unsuitable
            rows, guard = expand(part.clauses, owners.roots(), self._lowering.lower)
            if len(rows):
                family = self._formula(choose(guard, part.body.amount, number(ABSENT)), rows)
                members.append(Members(rows.parent, self._tasks_of(part.body.start, rows), False, family))
        weights = np.broadcast_to(weight.values, len(owners)).astype(float)
        prepared = resource.initial if isinstance(resource, PreparedResource) else number(-1)
        if not isinstance(initial := self._lowering.lower(prepared, owners), Known) or initial.fallible:
            raise Unsuitable
        rows_before = np.broadcast_to(initial.values, len(owners))
        self._setup_terms.append(SetupTerms(weights, resource.table, rows_before, members))

    def _formula(self, expr: Expr, rows: Rows) -> Formula:
        formula = self._lowering.lower(expr, rows)
        return inlined(formula, {stage.store: stage for stage in self._lowering.folds.stages}, INLINING)
