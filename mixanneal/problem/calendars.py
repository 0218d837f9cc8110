"""Calendars, and what one means for a task that pauses over its breaks or must avoid them."""

from collections.abc import Sequence
from math import prod

import numpy as np

from mixanneal.problem import loops
from mixanneal.problem.computed import defined_cells, known_cells
from mixanneal.problem.declarations import LARGEST_BOUND, NEVER, Calendar, Cells, Param
from mixanneal.problem.errors import ModelError, Place
from mixanneal.problem.expressions import Apply, Clause, Compare, Expr, Rank, Read
from mixanneal.problem.loops import Box
from mixanneal.problem.operations import Operations, as_integer, constant
from mixanneal.problem.sets import IndexSet, Kind


def gathered(
    operations: Operations,
    name: str,
    cells: Box,
    clauses: Sequence[Clause],
    ends: tuple[Expr, Expr],
    place: Place | None,
) -> Calendar:
    """A calendar for each cell, with a half-open break for each pass through the clauses."""
    passes = loops.box(operations, f"'{name}'", clauses, place)
    indices, axes = (*cells.indices, *passes.indices), (*cells.axes, *passes.axes)
    loops.check_size(f"'{name}'", axes, place)
    reached = defined_cells(passes.inside or constant(True), "a calendar's filter", indices, axes)
    times = []
    for end in ends:
        guarded = operations.within(passes.inside, as_integer(end, "the time of a break"))
        values, defined = known_cells(guarded, "a break", indices, axes)
        if not defined[reached].all():
            raise ModelError("the time of a break is undefined", end.place, "leave it out with an 'if'")
        times.append(values.astype(np.int64).reshape(prod(cells.shape), prod(passes.shape)))
    rows = zip(*times, reached.reshape(times[0].shape), strict=True)
    return listed(name, cells.axes, [np.column_stack((a, b))[kept] for a, b, kept in rows], place)


def listed(name: str, axes: tuple[IndexSet, ...], breaks: Sequence[Cells], place: Place | None) -> Calendar:
    """A calendar from each cell's breaks, given as rows of a beginning and an end, in any order."""
    merged = [_merged(name, own, place) for own in breaks]
    times = np.full((2, len(merged), 1 + max(map(len, merged), default=0)), NEVER)
    for row, own in enumerate(merged):
        times[:, row, : len(own)] = own.T
    numbers = np.arange(len(merged)).reshape([len(axis) for axis in axes])
    return Calendar(name, Kind.INT, axes, numbers, begins=times[0], ends=times[1], place=place)


def _merged(name: str, breaks: Cells, place: Place | None) -> Cells:
    for begin, end in breaks[(breaks[:, 0] > breaks[:, 1]) | (np.abs(breaks) > LARGEST_BOUND).any(axis=1)]:
        hint = "a break ends after it begins, and both lie within 2^53 of 0"
        raise ModelError(f"'{name}' cannot have a break from {begin} to {end}", place, hint)
    merged: list[list[int]] = []
    for begin, end in sorted(breaks.tolist()):
        if merged and begin <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        elif begin < end:
            merged.append([begin, end])
    return np.array(merged, np.int64).reshape(-1, 2)


class Breaks:
    """The breaks of one cell of a calendar, as a task that starts at a given time meets them."""

    def __init__(self, cell: Read, start: Expr) -> None:
        assert isinstance(cell.array, Calendar)
        self._calendar, self._cell, self._start = cell.array, cell, start
        self._next = Rank(Kind.INT, self._calendar.ends, cell, start)

    def end_after(self, work: Expr) -> Expr:
        """When some work is done, if it rests during the breaks."""
        lengths = self._calendar.ends - self._calendar.begins
        closed = np.cumsum(lengths, axis=1) - lengths
        # On a clock that stands still during breaks, the task simply ends `work` after its start.
        open_end = _sum(self._start, work, Apply(Kind.INT, "neg", (self._at(closed, self._next),)))
        passed = Rank(Kind.INT, self._calendar.begins - closed + 1, self._cell, open_end)
        return _sum(open_end, self._at(closed, Apply(Kind.INT, "max", (passed, self._next))))

    def clear_until(self, end: Expr) -> Expr:
        """The condition that no break falls between the start and this time."""
        before = Compare(Kind.BOOL, ("<=",), (end, self._at(self._calendar.begins, self._next)))
        # This is never true. It makes the violation the shorter of the two shifts that clear the break.
        after = Compare(Kind.BOOL, ("<=",), (self._at(self._calendar.ends, self._next), self._start))
        return Apply(Kind.BOOL, "or", (before, after))

    def _at(self, table: Cells, position: Expr) -> Expr:
        axes = tuple(IndexSet(range(size)) for size in table.shape)
        return Read(Kind.INT, Param(self._calendar.name, Kind.INT, axes, table), (self._cell, position))


def end_after(start: Expr, work: Expr, pause: Read | None) -> Expr:
    """When some work is done that rests during the breaks of a calendar's cell, if there is one."""
    return _sum(start, work) if pause is None else Breaks(pause, start).end_after(work)


def _sum(*terms: Expr) -> Expr:
    return Apply(Kind.INT, "add", terms)
