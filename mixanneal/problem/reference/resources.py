"""The values of `no_overlap`, `cumulative` and `changeovers`, and positions in calendars."""

from collections import Counter, defaultdict
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from mixanneal.problem.declarations import Cells
from mixanneal.problem.expressions import PreparedResource, Rank, Resource
from mixanneal.problem.reference.columns import Column
from mixanneal.problem.reference.loops import Evaluate, Frame, passes_through
from mixanneal.problem.sets import LARGEST_INT, Kind


class _Use(NamedTuple):
    start: int
    end: int
    amount: int


def measured(resource: Resource, frame: Frame, evaluate: Evaluate) -> Column:
    """For each row: the peak use, the total changeover, or the time by which tasks come too early."""
    result = Column.known(np.zeros(frame.size, np.int64))
    uses: dict[int, list[_Use]] = defaultdict(list)
    for part in resource.parts:
        for passes in passes_through(part.clauses, frame, evaluate):
            columns = [evaluate(value, passes.frame) for value in part.body.children()]
            defined = np.logical_and.reduce([passes.defined, *(column.defined for column in columns)])
            result.defined[passes.owners[~defined]] = False
            numbers = (column.values.astype(np.int64).tolist() for column in columns)
            for owner, *use in zip(passes.owners.tolist(), *numbers, strict=True):
                uses[owner].append(_Use(*use))
    if isinstance(resource, PreparedResource):
        initial = evaluate(resource.initial, frame)
        result.defined[~initial.defined] = False
        for owner, own in uses.items():
            own.append(_Use(-LARGEST_INT, 0, int(initial.values[owner])))
    for owner, own in uses.items():
        if result.defined[owner]:
            result.values[owner] = min(_measure(resource, own), LARGEST_INT)
    return result


def ranks(rank: Rank, frame: Frame, evaluate: Evaluate) -> Column:
    row, value = evaluate(rank.row, frame), evaluate(rank.value, frame)
    result = Column.undefined(Kind.INT, frame.size)
    for number in np.unique(row.values[row.defined]):
        rows = np.flatnonzero((row.values == number) & row.defined & value.defined)
        found: Cells = np.searchsorted(rank.table[number, :-1], value.values[rows], side="right")
        result.put(rows, Column.known(found))
    return result


def _measure(resource: Resource, uses: list[_Use]) -> int:
    if resource.measure == "cumulative":
        changes: Counter[int] = Counter()
        for use in uses:
            if use.start < use.end:
                changes[use.start] += use.amount
                changes[use.end] -= use.amount
        return max(accumulate(changes[time] for time in sorted(changes)), default=0)

    table, neighbours = resource.table, list(pairwise(sorted(uses, key=lambda use: use[:2])))
    gaps = [0 if table is None else int(table[a.amount, b.amount % table.shape[1]]) for a, b in neighbours]
    if resource.measure == "changeovers":
        return sum(gaps)
    return sum(max(0, a.end + gap - b.start) for (a, b), gap in zip(neighbours, gaps, strict=True))
