"""Columns: the values that an expression takes in many passes through its loops, one row for each."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mixanneal.problem.cells import DTYPES
from mixanneal.problem.declarations import Cells
from mixanneal.problem.sets import IndexSet, Kind


class Column(NamedTuple):
    """A value for each row. Where it is undefined the value is finite, but means nothing."""

    values: Cells
    defined: Cells

    @classmethod
    def known(cls, values: Cells) -> "Column":
        return cls(values, np.ones(len(values), bool))

    @classmethod
    def undefined(cls, kind: Kind, size: int) -> "Column":
        return cls(np.zeros(size, DTYPES[kind]), np.zeros(size, bool))

    def where(self, truth: bool) -> Cells:
        """Marks the rows in which a condition is defined and has this truth value."""
        marked: Cells = self.defined & (self.values == truth)
        return marked

    def take(self, rows: Cells) -> "Column":
        return Column(self.values[rows], self.defined[rows])

    def put(self, rows: Cells | slice, part: "Column") -> None:
        self.values[rows], self.defined[rows] = part


def members_at(among: IndexSet, positions: Cells) -> Cells:
    """The members that stand at some positions of a set."""
    if isinstance(among.members, range):
        return positions + among.members.start
    members: Cells = _listed(among)[0][positions]
    return members


def positions_in(among: IndexSet, values: Cells) -> Column:
    """Where each value stands in a set; 0 and undefined if it is not a member."""
    if not len(among):
        return Column.undefined(Kind.INT, len(values))
    if isinstance(among.members, range):
        found = (values >= among.members[0]) & (values <= among.members[-1])
        if values.dtype == np.float64:
            found &= values == np.floor(values)
        return Column(np.where(found, values, among.members[0]).astype(np.int64) - among.members[0], found)
    members, order = _listed(among)
    nearest = order[np.searchsorted(members, values, sorter=order).clip(max=len(order) - 1)]
    found = members[nearest] == values
    return Column(nearest * found, found)


def cells_at(axes: Sequence[IndexSet], subscripts: Sequence[Column], size: int) -> Column:
    """The row-major number of the cell that each row's subscripts name, if they name one."""
    cells, defined = np.zeros(size, np.int64), np.ones(size, bool)
    for axis, subscript in zip(axes, subscripts, strict=True):
        position = positions_in(axis, subscript.values)
        cells = cells * len(axis) + position.values
        defined &= subscript.defined & position.defined
    return Column(cells, defined)


@lru_cache(maxsize=32)
def _listed(among: IndexSet) -> tuple[Cells, Cells]:
    """A set's members as an array, and the order that sorts them."""
    members: Cells = np.array(among.members, DTYPES[among.kind])
    return members, np.argsort(members)
