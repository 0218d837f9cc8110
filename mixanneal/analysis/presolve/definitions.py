"""Variables that only record what the others imply are replaced by their definitions.

Integer programs are full of them: `makespan >= end[j]`, `load[m] == sum(...)`, or a shortage and a surplus
that balance a demand. If all else in the model wants such a variable low, it is the greatest of its lower
limits, as in the dual reductions of MIP presolve (Achterberg and others, 2020). Ours applies only where those
limits read no real, since the searches for reals do better with the smooth rules.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.monotonicity import Monotonicity, MonotonicityAnalysis
from mixanneal.analysis.presolve.step import Rewriter, Step, indices_of, pooled_variables
from mixanneal.analysis.sources import Sources, named_rules, named_variables
from mixanneal.analysis.summands import factor_of, summands, total_of
from mixanneal.compiler.rewrites.nodes import (
    arithmetic,
    choose,
    compare,
    conjunction,
    minus,
    number,
    substitute,
)
from mixanneal.problem.arrays import Cells
from mixanneal.problem.calls import Call
from mixanneal.problem.cells import DTYPES
from mixanneal.problem.declarations import Array, Let, Param, Problem, Rule, Variable
from mixanneal.problem.expressions import (
    Aggregate,
    Apply,
    Clause,
    Compare,
    Expr,
    Filter,
    For,
    Index,
    Member,
    Read,
    Resource,
    Span,
    clause_expressions,
)
from mixanneal.problem.interval_analysis import IntervalAnalysis
from mixanneal.problem.records import record
from mixanneal.problem.reference.verdict import at_point
from mixanneal.problem.sets import IndexSet, Kind
from mixanneal.problem.strategy import at_line
from mixanneal.problem.variables import intervals
from mixanneal.problem.variables.domain import Given

_FEWEST_CELLS_READ = 8
"""A variable that depends on fewer cells is more likely a decision, in a model that is small anyway."""
_MOST_CANDIDATES = 16
"""Each costs a pass over the model."""
_UNDEFINED_IF_LOW = ("sqrt", "log", "log10")


@record(eq=False)
class Definitions(Step):
    lets: tuple[Let, ...]
    """One for each replaced variable. Where a rule is broken, it may lie beyond the variable's bounds."""

    def restored(self, cells: Mapping[str, Cells]) -> dict[str, Cells]:
        needed = Sources(self.problem).lets_behind(*(Read(let.kind, let, ()) for let in self.lets))
        arrays, values = at_point(self.problem, cells, needed, Call.made).arrays, {}
        for variable, let in zip(self.replaced, self.lets, strict=True):
            found = np.clip(arrays[let].values.reshape(variable.shape), *_bounds(variable))
            values[variable.name] = np.asarray(found, DTYPES[variable.kind])
        return values

    def translated(self, given: Mapping[str, Given]) -> tuple[dict[str, Given], bool]:
        return {}, not any(given[variable.name].mask.any() for variable in self.replaced)


@record(eq=False)
class _Limit:
    """In each pass through the clauses, a cell is at least the value (side 1), at most (-1), or equal (0)."""

    rule: Rule
    clauses: tuple[Clause, ...]
    cell: Read
    side: int
    value: Expr


def defined_variables(problem: Problem, kept: Collection[Variable], tolerance: float) -> Step:
    finder, reason = (
        _Finder(problem, kept),
        "no variable stands alone on one side of a rule on discrete cells",
    )
    for variable in finder.candidates():
        try:
            return finder.step(variable)
        except Unsuitable as unsuitable:
            reason = str(unsuitable) or reason
    raise Unsuitable(reason)


class _Finder:
    def __init__(self, problem: Problem, kept: Collection[Variable]) -> None:
        self._problem, self._sources = problem, Sources(problem)
        # The limits of a free duration must not be defined by it, since it is derived from them.
        limiting = self._sources.of(*(own for task in problem.free_tasks for own in task.inputs().values()))
        self._kept = {*kept, *limiting}
        self._intervals = IntervalAnalysis(tight=True)
        self._limits: dict[Array, list[_Limit]] = {}
        for rule in problem.rules:
            for limit in self._limits_in(rule) if rule.weight is None else ():
                self._limits.setdefault(limit.cell.array, []).append(limit)

    def candidates(self) -> list[Variable]:
        found = [variable for variable in self._problem.variables if variable in self._limits]
        pooled = pooled_variables(self._problem) if found else set()
        return [variable for variable in reversed(found) if variable not in pooled][:_MOST_CANDIDATES]

    def step(self, variable: Variable) -> Definitions:
        for equation in (limit for limit in self._limits[variable] if limit.side == 0):
            if pair := self._slacks(equation):
                return self._replaced({limit.cell.array: [limit] for limit in pair})
            if self._is_usable(equation) and self._gives_each_cell_once(equation):
                return self._replaced({variable: [equation]})
        reason = ""
        for side in (1, -1):
            limits = [limit for limit in self._limits[variable] if limit.side == side]
            if limits and all(map(self._is_usable, limits)):
                if not (obstacle := self._obstacle(variable, side, {limit.rule for limit in limits})):
                    return self._replaced({variable: limits})
                reason = f"{obstacle} may gain if {named_variables([variable])} is not at its limit"
        raise Unsuitable(reason)

    def _limits_in(self, rule: Rule) -> Iterator[_Limit]:
        clauses, condition, holds = rule.clauses, rule.condition, True
        if isinstance(condition, Apply) and condition.operator == "implies":
            clauses, condition = (*clauses, Filter(condition.operands[0])), condition.operands[1]
        if isinstance(condition, Apply) and condition.operator == "not":
            condition, holds = condition.operands[0], False
        if not isinstance(condition, Compare) or len(condition.relations) > 1:
            return
        (relation,), (left, right) = condition.relations, condition.operands
        if ("=" in relation and relation != "!=") != holds or Kind.LABEL in (left.kind, right.kind):
            return
        side = 0 if relation in ("==", "!=") else 1 if (">" in relation) == holds else -1
        terms = summands(minus(left, right), lambda node: isinstance(node, Apply) and node.varies)
        for at, term in enumerate(terms):
            factor, cell = factor_of(term)
            if type(cell) is not Read or not self._may_be_defined(cell, clauses):
                continue
            low, high = self._intervals.bounds(factor)
            others = terms[:at] + terms[at + 1 :]
            value = total_of(others if high < 0 else [_negative(other) for other in others])
            if low > 0 or high < 0:
                size = factor if low > 0 else _negative(factor)
                value = value if abs(low) == abs(high) == 1 else Apply(Kind.REAL, "div", (value, size))
                yield _Limit(rule, clauses, cell, side if low > 0 else -side, value)

    def _may_be_defined(self, cell: Read, clauses: Sequence[Clause]) -> bool:
        """Whether it is a plain number whose subscripts are distinct indices, each over a set."""
        array, loops = cell.array, [clause for clause in clauses if isinstance(clause, For)]
        plain = (intervals.Reals, intervals.Integers, intervals.Booleans)
        if type(array) is not Variable or type(array.domain) not in plain or array in self._kept:
            return False
        if any(isinstance(loop.over, Span) or not len(loop.over) for loop in loops) or not array.size:
            return False
        return len({loop.index for loop in loops} & set(cell.subscripts)) == len(cell.subscripts)

    def _is_usable(self, limit: _Limit) -> bool:
        variable, exprs = limit.cell.array, (limit.value, *clause_expressions(limit.clauses))
        read = self._sources.of(*exprs)
        if variable in read or any(each.domain.coordinate_kind == "real" for each in read):
            return False
        if variable.kind is not Kind.REAL and limit.value.kind is Kind.REAL:
            return False
        # A switch that many cells need is a decision, which moves and branching should see.
        if variable.kind is Kind.BOOL and _other_loops(limit):
            return False
        # A resource's capacity must stay a number that the scheduler can keep to.
        is_opaque = any(isinstance(node, Call | Resource) for node in self._sources.nodes_behind(*exprs))
        return not is_opaque and sum(each.size for each in read) >= _FEWEST_CELLS_READ

    def _gives_each_cell_once(self, limit: _Limit) -> bool:
        over = {c.index: c.over for c in limit.clauses if isinstance(c, For)}
        pairs = zip(limit.cell.subscripts, limit.cell.array.axes, strict=True)
        return len(limit.clauses) == len(limit.cell.subscripts) and all(
            isinstance(index, Index)
            and isinstance(own := over[index], IndexSet)
            and own.members == axis.members
            for index, axis in pairs
        )

    def _slacks(self, equation: _Limit) -> list[_Limit]:
        """The lower limits of a shortage and a surplus that one equation balances, if it has such a pair."""
        twins = (each for limits in self._limits.values() for each in limits if each.rule is equation.rule)
        for twin in twins:
            pair = ((equation, twin), (twin, equation))
            limits = [
                replace(own, side=1, value=substitute(own.value, {other.cell: number(0)}))
                for own, other in pair
            ]
            if twin.cell.array is not equation.cell.array and all(
                self._rises_with(own.value, other.cell)
                and not _bounds(own.cell.array)[0].any()
                and self._is_usable(limit)
                and self._gives_each_cell_once(limit)
                and not self._obstacle(own.cell.array, 1, {equation.rule})
                for (own, other), limit in zip(pair, limits, strict=True)
            ):
                return limits
        return []

    def _rises_with(self, value: Expr, cell: Read) -> bool:
        return self._monotonicity(cell.array).of(value) is Monotonicity.RISE

    def _monotonicity(self, variable: Array) -> MonotonicityAnalysis:
        return MonotonicityAnalysis(lambda *exprs: variable in self._sources.of(*exprs), {variable})

    def _obstacle(self, variable: Array, side: int, own: Collection[Rule]) -> str | None:
        """A rule or an objective that may gain if the variable lies beyond its limits on that side."""
        monotonicity = self._monotonicity(variable)
        gain = Monotonicity.RISE if side == 1 else Monotonicity.FALL

        def may_gain(expr: Expr, way: Monotonicity) -> bool:
            return way in monotonicity.of(expr) or (
                variable in self._sources.of(expr)
                and any(
                    isinstance(node, Apply)
                    and node.operator in _UNDEFINED_IF_LOW
                    and variable in self._sources.of(node)
                    for node in self._sources.nodes_behind(expr)
                )
            )

        for rule in self._problem.rules:
            is_reward = rule.weight is not None and self._intervals.bounds(rule.weight).low < 0
            if rule not in own and (
                may_gain(rule.condition, gain) or (is_reward and may_gain(rule.condition, gain.opposite))
            ):
                return named_rules([rule])
        for objective in self._problem.objectives:
            if may_gain(objective.value, gain if objective.maximize else gain.opposite):
                return at_line("the objective", objective.place)
        return None

    def _replaced(self, limits: Mapping[Array, list[_Limit]]) -> Definitions:
        variables = tuple(variable for variable in self._problem.variables if variable in limits)
        lets = {variable: self._definition(variable, limits[variable]) for variable in variables}
        conditions: dict[Rule, list[Expr]] = {}
        for limit in (limit for own in limits.values() for limit in own):
            conditions.setdefault(limit.rule, []).append(_within_bounds(limit))
        rules = [
            replace(rule, condition=conjunction(conditions[rule])) if rule in conditions else rule
            for rule in self._problem.rules
        ]
        rewriter = Rewriter(self._problem, lambda _: None, lets)
        problem = rewriter.problem(variables, [], rules)
        rewritten = tuple(let for let in map(rewriter.array, variables) if isinstance(let, Let))
        return Definitions(
            problem,
            variables,
            (),
            (),
            f"{named_variables(variables)} by {named_rules(conditions)}",
            rewritten,
        )

    def _definition(self, variable: Variable, limits: Sequence[_Limit]) -> Let:
        indices, side = indices_of(variable), limits[0].side
        extreme, bound = ("max", _bounds(variable)[0]) if side == 1 else ("min", _bounds(variable)[1])
        default, values, needs_default = _cell_of(bound, variable, indices), [], False
        for limit in limits:
            own = [c for c in limit.clauses if isinstance(c, For) and c.index in limit.cell.subscripts]
            tests: list[Expr] = [
                Member(Kind.BOOL, loop.index, loop.over)
                for loop in own
                if isinstance(loop.over, IndexSet)
                and loop.over.members != variable.axes[limit.cell.subscripts.index(loop.index)].members
            ]
            tests += [clause.condition for clause in limit.clauses if isinstance(clause, Filter)]
            value = choose(conjunction(tests), limit.value, default) if tests else limit.value
            if loops := _other_loops(limit):
                value = Aggregate(arithmetic("add", value).kind, extreme, loops, value)  # type: ignore[arg-type]
            values.append(substitute(value, dict(zip(limit.cell.subscripts, indices, strict=True))))
            low, high = self._intervals.bounds(limit.value)
            needs_default |= low < bound.max() if side == 1 else side == -1 and high > bound.min()
        values += [default] * bool(needs_default)
        body = values[0] if len(values) == 1 else arithmetic(extreme, *values)
        if variable.kind is Kind.BOOL and body.kind is not Kind.BOOL:
            body = compare(body, ">", number(0))
        return Let(variable.name, body.kind, variable.axes, indices, body, place=variable.place)


def _negative(term: Expr) -> Expr:
    return term.operands[0] if isinstance(term, Apply) and term.operator == "neg" else arithmetic("neg", term)


def _other_loops(limit: _Limit) -> tuple[Clause, ...]:
    return tuple(c for c in limit.clauses if isinstance(c, For) and c.index not in limit.cell.subscripts)


def _bounds(variable: Array) -> tuple[Cells, Cells]:
    assert isinstance(variable, Variable)
    assert isinstance(variable.domain, intervals.Interval)
    return variable.domain.lower, variable.domain.upper


def _cell_of(bound: Cells, variable: Array, subscripts: tuple[Expr, ...]) -> Expr:
    """A bound of one cell. It is an integer if it can be, so that sums of integers stay such."""
    is_whole = (bound == np.rint(bound)).all() and np.abs(bound.astype(float)).max() < 2**53
    kind = Kind.INT if is_whole else Kind.REAL
    bound = bound.astype(DTYPES[kind])
    if (bound == bound.flat[0]).all():
        return number(bound.flat[0].item())
    return Read(kind, Param("bound", kind, variable.axes, bound), subscripts)


def _within_bounds(limit: _Limit) -> Expr:
    """What is left of a rule: that the variable's bounds leave room for its limit."""
    lower, upper = (
        _cell_of(bound, limit.cell.array, limit.cell.subscripts) for bound in _bounds(limit.cell.array)
    )
    parts = [compare(lower, "<=", limit.value)] * (limit.side <= 0) + [compare(limit.value, "<=", upper)] * (
        limit.side >= 0
    )
    condition = parts[0] if len(parts) == 1 else conjunction(parts)
    for premise in limit.clauses[len(limit.rule.clauses) :]:
        condition = Apply(Kind.BOOL, "implies", (*clause_expressions((premise,)), condition))
    return condition
