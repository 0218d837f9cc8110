"""Turns a rule with one instance per time into cumulative resources whose capacities vary over time.

Instances with the same tasks and demands are one resource. Its capacity is enough for all its tasks at once,
so that other times stay unconstrained, and a reservation takes away what each instance does not allow.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixanneal.analysis.arrays import joined
from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.schedule.loads_per_time import Demand
from mixanneal.analysis.schedule.requirements import LoadLimit
from mixanneal.analysis.schedule.schedule import ABSENT, Reservations, Uses
from mixanneal.compiler.lowering.formulas import Formula, Integers, Known, defined_in, known, nodes, take
from mixanneal.compiler.lowering.generators import Lower, expand
from mixanneal.compiler.lowering.operations import operate
from mixanneal.compiler.lowering.rows import Rows, distinct_rows, starts_of
from mixanneal.compiler.rewrites.nodes import choose, number
from mixanneal.problem.declarations import LATEST_TIME
from mixanneal.problem.expressions import Apply, Expr, Filter, Read
from mixanneal.problem.sets import Kind

_MOST_UNSHARED_USES = 20_000
"""Where demands differ from time to time, each time is a resource. More uses would slow the decoder down."""


class VaryingResources(NamedTuple):
    """The resources of one rule, numbered from 0."""

    size: int
    capacity: Formula
    uses: list[tuple[Uses, Formula]]
    """Each with its amounts."""
    reservations: Reservations


class _Members(NamedTuple):
    """The rows of one demand, over all instances of the rule."""

    instance: Integers
    task: Integers
    time: Integers
    amount: Formula
    most: Integers
    """An upper bound of each amount."""


@dataclass
class ReservationFinder:
    _lower: Lower
    _tasks_of: Callable[[Read, Rows], Integers]

    def resources(self, limit: LoadLimit) -> VaryingResources:
        """Raises Unsuitable unless each instance limits whole, non-negative demands at a single time."""
        instances, active = expand(limit.clauses, Rows.single(), self._lower)
        count = len(instances)
        members = [self._members(demand, instances, active) for demand in limit.demands]
        members = [each for each in members if len(each.task)]
        if not members:
            raise Unsuitable
        allowed, extra = self._data(limit.allowed, instances), self._lower(limit.extra, instances)
        time, total = np.zeros(count, np.int64), np.zeros(count)
        is_used = np.zeros(count, bool)
        for each in members:
            time[each.instance], is_used[each.instance] = each.time, True
            np.add.at(total, each.instance, each.most)
        needed = np.maximum(total - extra.bounds.low, 0)
        if any((time[each.instance] != each.time).any() for each in members) or needed.max() > LATEST_TIME:
            raise Unsuitable
        if (allowed + float(extra.bounds.high) < 0).any() or np.abs(time).max() > LATEST_TIME:
            raise Unsuitable

        used = np.flatnonzero(is_used)
        firsts, resource = _alike(members, extra, used, count)
        number_of = np.full(count, -1)
        number_of[firsts] = np.arange(len(firsts))
        uses = []
        for each in members:
            rows = np.flatnonzero(number_of[each.instance] >= 0)
            if len(rows):
                uses.append((Uses(each.task[rows], number_of[each.instance[rows]]), take(each.amount, rows)))
        if 2 * len(firsts) > len(used) and sum(len(own.task) for own, _ in uses) > _MOST_UNSHARED_USES:
            raise Unsuitable
        full = needed[firsts].astype(np.int64)
        reserved = full[resource] - allowed[used].clip(-2 * LATEST_TIME, LATEST_TIME)
        capacity = operate("add", known(full), take(extra, firsts))
        return VaryingResources(
            len(firsts), capacity, _added_up(uses), _merged(resource, time[used], reserved)
        )

    def _members(self, demand: Demand, instances: Rows, active: Expr) -> _Members:
        rows, guard = expand([Filter(active), *demand.clauses], instances.roots(), self._lower)
        tasks = self._tasks_of(demand.start, rows)
        rows, tasks = rows.take(np.flatnonzero(tasks >= 0)), tasks[tasks >= 0]
        if not len(rows):
            return _Members(tasks, tasks, tasks, known(0), tasks)
        time, amount = self._data(demand.first, rows), demand.amount
        plain = self._lower(amount, rows)
        if plain.bounds.low < 0 or (time != self._data(demand.last, rows)).any():
            raise Unsuitable
        if amount.kind is Kind.REAL:
            if not isinstance(plain, Known) or (plain.values % 1).any():
                raise Unsuitable
            amount = Apply(Kind.INT, "round", (amount,))
        most = np.broadcast_to(plain.values if isinstance(plain, Known) else plain.bounds.high, len(rows))
        return _Members(
            rows.parent, tasks, time, self._lower(choose(guard, amount, number(ABSENT)), rows), most
        )

    def _data(self, value: Expr, rows: Rows) -> Integers:
        lowered = self._lower(value, rows)
        if not isinstance(lowered, Known) or lowered.fallible:
            raise Unsuitable
        return np.broadcast_to(lowered.values, len(rows))


def _alike(members: list[_Members], extra: Formula, used: Integers, count: int) -> tuple[Integers, Integers]:
    """The first of each kind among the used instances, and the kind of each. Kinds differ in some data."""
    tables = [(np.arange(count + 1), np.column_stack([np.zeros(count, np.int64), *_columns(extra)]))]
    tables += [
        (starts_of(each.instance, count), np.column_stack([each.task, *_columns(each.amount)]))
        for each in members
    ]
    kinds: dict[tuple[bytes, ...], int] = {}
    keys = (tuple(table[starts[k] : starts[k + 1]].tobytes() for starts, table in tables) for k in used)
    kind = np.array([kinds.setdefault(key, len(kinds)) for key in keys])
    return used[np.unique(kind, return_index=True)[1]], kind


def _columns(formula: Formula) -> Iterator[Integers]:
    """All data that tells a formula's rows apart, as bits."""
    for node in nodes(formula):
        if isinstance(node, Known):
            if node.values.ndim:
                yield np.ascontiguousarray(node.values).view(np.int64)
            if defined_in(node).ndim:
                yield defined_in(node).astype(np.int64)


def _added_up(parts: list[tuple[Uses, Formula]]) -> list[tuple[Uses, Formula]]:
    """With one use for all that a task demands of a resource by data, since the decoder fits each alone."""
    data = [(uses, amount) for uses, amount in parts if isinstance(amount, Known)]
    if not data:
        return parts
    task, resource = (joined([uses[k] for uses, _ in data]) for k in range(2))
    amounts = joined([np.broadcast_to(amount.values * defined_in(amount), len(u.task)) for u, amount in data])
    firsts, which = distinct_rows([resource, task], len(task))
    totals = np.zeros(len(firsts), np.int64)
    np.add.at(totals, which, amounts.clip(0))
    varying = [(uses, amount) for uses, amount in parts if not isinstance(amount, Known)]
    return [(Uses(task[firsts], resource[firsts]), known(totals)), *varying]


def _merged(resource: Integers, time: Integers, amount: Integers) -> Reservations:
    """The largest amount for each resource and time, if it is positive. Equal neighbours become one."""
    order = np.lexsort((-amount, time, resource))
    order = order[amount[order] > 0]
    is_new = (np.diff(resource[order], prepend=-1) != 0) | (np.diff(time[order], prepend=0) != 0)
    resource, time, amount = (column[order[is_new]] for column in (resource, time, amount))
    begins = (
        (np.diff(resource, prepend=-1) != 0)
        | (np.diff(time, prepend=0) != 1)
        | (np.diff(amount, prepend=0) != 0)
    )
    return Reservations(resource[begins], time[begins], time[np.roll(begins, -1)] + 1, amount[begins])
