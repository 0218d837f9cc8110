"""Takes a rule apart into the precedences and resources that it requires."""

from collections.abc import Iterator

from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.schedule.loads_per_time import Demand, LoadFinder
from mixanneal.analysis.schedule.timing import Time, TimeAnalysis, rounded_up
from mixanneal.compiler.rewrites.grading import links_of
from mixanneal.compiler.rewrites.nodes import are_same, arithmetic, minus, negation, number
from mixanneal.problem.expressions import (
    Aggregate,
    Apply,
    Clause,
    Compare,
    Conditional,
    Expr,
    Filter,
    PreparedResource,
    Resource,
)
from mixanneal.problem.interval_analysis import IntervalAnalysis
from mixanneal.problem.records import record
from mixanneal.problem.sets import Kind

Clauses = tuple[Clause, ...]


@record()
class Precedence:
    """`earlier + lag <= later`. Without an earlier time it is a release."""

    clauses: Clauses
    earlier: Time | None
    lag: Expr
    later: Time


@record()
class ResourceUse:
    """A `no_overlap`, or a `cumulative` with its capacity."""

    clauses: Clauses
    resource: Resource
    capacity: Expr | None = None


@record()
class LoadLimit:
    """For each pass through the clauses, the demands at some time add up to `allowed + extra` at most."""

    clauses: Clauses
    demands: tuple[Demand, ...]
    allowed: Expr
    """Data."""
    extra: Expr
    """The part that depends on variables."""


@record()
class Disjunction:
    """One of two precedences, each of which has an earlier time."""

    clauses: Clauses
    first: Precedence
    second: Precedence


@record()
class Remainder:
    """A part of a rule that derived times do not keep by themselves."""

    may_need_waiting: bool


Requirement = Precedence | ResourceUse | LoadLimit | Disjunction | Remainder


class Requirements:
    def __init__(self, timing: TimeAnalysis, tolerance: float) -> None:
        self._timing = timing
        self._tolerance = tolerance

    def of(self, clauses: Clauses, condition: Expr, wanted: bool = True) -> Iterator[Requirement]:
        """What it takes for a condition to have the wanted truth value on every pass through the clauses."""
        timing = self._timing
        condition = timing.resolved(condition)
        match condition:
            case _ if not timing.reads_time(condition):
                yield Remainder(may_need_waiting=False)
            case Apply(operator="not"):
                yield from self.of(clauses, condition.operands[0], not wanted)
            case Apply(operator="implies", operands=(premise, conclusion)):
                yield from self.of(clauses, Apply(Kind.BOOL, "or", (negation(premise), conclusion)), wanted)
            case Apply(operator="and" | "or") if (condition.operator == "and") == wanted:
                for operand in condition.operands:
                    yield from self.of(clauses, operand, wanted)
            case Apply(operator="and" | "or"):
                timed = list(filter(timing.reads_time, condition.operands))
                others = [operand for operand in condition.operands if operand not in timed]
                guarded = (*clauses, *(Filter(negation(other) if wanted else other) for other in others))
                yield from (
                    self.of(guarded, timed[0], wanted)
                    if len(timed) == 1
                    else [self._either(guarded, timed, wanted)]
                )
            case Aggregate(reduction="all" | "any") if (condition.reduction == "all") == wanted and (
                timing.is_timeless(condition.clauses)
            ):
                yield from self.of((*clauses, *condition.clauses), condition.body, wanted)
            case Conditional(condition=test) if not timing.reads_time(test):
                yield from self.of((*clauses, Filter(test)), condition.then, wanted)
                yield from self.of((*clauses, Filter(negation(test))), condition.otherwise, wanted)
            case Compare() if wanted or len(condition.relations) == 1:
                yield from self._of_comparison(clauses, condition, wanted)
            case Resource() if wanted and self._has_plain_members(condition):
                yield ResourceUse(clauses, condition)
                if isinstance(condition, PreparedResource) and condition.initial.varies:  # by its table
                    yield Remainder(may_need_waiting=True)
            case _:
                yield Remainder(may_need_waiting=True)

    def _either(self, clauses: Clauses, alternatives: list[Expr], wanted: bool) -> Requirement:
        match [list(self.of((), alternative, wanted)) for alternative in alternatives]:
            case [[Precedence((), Time()) as first], [Precedence((), Time()) as second]]:
                return Disjunction(clauses, first, second)
        return Remainder(may_need_waiting=True)

    def _of_comparison(self, clauses: Clauses, chain: Compare, wanted: bool) -> Iterator[Requirement]:
        for left, relation, right in links_of(chain):
            if relation == ("==" if wanted else "!="):
                yield from self._at_most(clauses, left, right, strict=False)
                yield from self._at_most(clauses, right, left, strict=False)
            elif relation in ("==", "!="):
                yield Remainder(self._timing.reads_time(left, right))
            else:
                less, more = (left, right) if ("<" in relation) == wanted else (right, left)
                yield from self._at_most(clauses, less, more, strict=("=" in relation) != wanted)

    def _at_most(self, clauses: Clauses, less: Expr, more: Expr, strict: bool) -> Iterator[Requirement]:
        peak = self._timing.resolved(less)
        is_peak = (
            isinstance(peak, Resource) and peak.measure == "cumulative" and self._has_plain_members(peak)
        )
        if is_peak and not self._timing.reads_time(more):
            assert isinstance(peak, Resource)
            capacity = arithmetic("neg", rounded_up([arithmetic("neg", more)], strict, self._tolerance))
            yield ResourceUse(clauses, peak, None if self._is_machine(peak, capacity) else capacity)
            return
        terms = self._timing.terms(minus(less, more))
        if terms is None:
            yield self._load_limit(clauses, less, more, strict)
        for term in terms or ():
            if term.taken and term.added and self._limits_duration(*term.added, *term.taken):
                yield Remainder(may_need_waiting=True)
            elif term.taken:
                earlier = term.added[0] if term.added else None
                yield Precedence(
                    (*clauses, *term.clauses),
                    earlier,
                    rounded_up(term.rest, strict, self._tolerance),
                    term.taken[0],
                )
            else:
                yield Remainder(may_need_waiting=False)

    def _limits_duration(self, earlier: Time, later: Time) -> bool:
        return self._timing.is_elastic(later.start) and are_same(earlier.start, later.start)

    def _load_limit(self, clauses: Clauses, less: Expr, more: Expr, strict: bool) -> Requirement:
        """A limit on the load at each time, if that is what a comparison is."""
        less = self._timing.resolved(less)
        while (
            isinstance(less, Aggregate) and less.reduction == "max" and self._timing.is_timeless(less.clauses)
        ):
            clauses, less = (*clauses, *less.clauses), self._timing.resolved(less.body)
        try:
            demands, rest = LoadFinder(self._timing).parts(minus(less, more))
        except Unsuitable:
            return Remainder(may_need_waiting=True)
        chosen = [term for term in rest if term.varies]
        data = [term for term in rest if not term.varies]
        if any(term.kind is Kind.REAL for term in chosen):  # It must be rounded as a whole.
            whole = arithmetic("neg", rounded_up(rest, strict, self._tolerance))
            return LoadLimit(clauses, tuple(demands), number(0), whole)
        return LoadLimit(
            clauses,
            tuple(demands),
            arithmetic("neg", rounded_up(data, strict, self._tolerance)),
            arithmetic("neg", arithmetic("add", number(0), *chosen)),
        )

    def _is_machine(self, resource: Resource, capacity: Expr) -> bool:
        """Whether every task fits a pool, and no two together. One that takes no time would fit anywhere."""
        intervals, sizes = IntervalAnalysis(tight=True), []
        for use in (part.body for part in resource.parts):
            work = self._timing.work.get(use.start.array)
            if work is None or intervals.bounds(work).low <= 0:
                return False
            sizes.append(intervals.bounds(use.amount))
        least, most = intervals.bounds(capacity)
        return all(most < 2 * size.low and size.high <= least for size in sizes)

    def _has_plain_members(self, resource: Resource) -> bool:
        timing = self._timing
        return all(
            timing.time(part.body.start)
            and timing.is_timeless(part.clauses)
            and not timing.reads_time(part.body.amount)
            for part in resource.parts
        )
