"""What differs between the members of a family, as tables that the family's indices look up."""

from collections.abc import Sequence
from dataclasses import field
from typing import Any

import numpy as np

from mixanneal.problem.cells import DTYPES
from mixanneal.problem.declarations import Array, Cells, Param, Pool, Variable
from mixanneal.problem.expressions import Apply, Const, Expr, Read
from mixanneal.problem.records import record
from mixanneal.problem.sets import IndexSet, Kind

_NAME = "table"


@record()
class Grid:
    """Where the members of a family stand: in row-major order, at positions that count from 0."""

    positions: tuple[Expr, ...] = ()
    shape: tuple[int, ...] = ()
    outer: "Grid | None" = None
    """The grid without its last position, if it grew from one."""
    merged: dict[tuple[Expr, ...], Expr] = field(default_factory=dict)
    """What has been merged here, so that shared expressions stay shared."""

    @classmethod
    def line(cls, position: Expr, length: int) -> "Grid":
        return cls((position,), (length,))

    def times(self, position: Expr, length: int) -> "Grid":
        return Grid((*self.positions, position), (*self.shape, length), self)

    def table(self, kind: Kind, values: Sequence[Any] | Cells) -> Expr:
        """An expression for each member's value. It needs no table if they are equal, or count up by one."""
        cells: Cells = np.asarray(values, DTYPES[kind]).reshape(self.shape)
        positions = list(self.positions)
        for axis in reversed(range(cells.ndim)):
            if (cells == cells.take([0], axis)).all():
                cells = np.asarray(cells.take(0, axis))
                del positions[axis]
        if not positions:
            return Const(kind, cells.item())
        if kind is Kind.INT and cells.ndim == 1 and is_count(cells):
            return shifted(positions[0], int(cells[0]))
        return Read(kind, Param(_NAME, kind, ranges(cells.shape), cells), tuple(positions))

    def read(self, arrays: Sequence[Array], subscripts: tuple[Expr, ...]) -> Expr:
        """A cell of each member's own array. They are all params, or variables or pools with one key."""
        numbers = {array: number for number, array in enumerate(dict.fromkeys(arrays))}
        distinct: list[Any] = list(numbers)
        first, which = distinct[0], [numbers[array] for array in arrays]

        def end_to_end() -> Expr:
            starts = np.cumsum([0, *(array.shape[0] for array in distinct)])
            return Apply(Kind.INT, "add", (self.table(Kind.INT, starts[which]), subscripts[0]))

        if isinstance(first, Pool):
            members = [member for pool in distinct for member in pool.members]
            return Read(first.kind, _pool(members), (end_to_end(), *subscripts[1:]))
        if isinstance(first, Variable):
            return Read(first.kind, _pool(distinct), (self.table(Kind.INT, which), *subscripts))
        values = np.concatenate([param.values.ravel() for param in distinct])
        if all(param.axes == first.axes for param in distinct):
            axes = (IndexSet(range(len(distinct))), *first.axes)
            subscripts = (self.table(Kind.INT, which), *subscripts)
        else:  # Rows of several lengths, each read by a loop that stays within it.
            axes, subscripts = ranges(values.shape), (end_to_end(),)
        shape = tuple(map(len, axes))
        joined = Param(_NAME, first.kind, axes, values.reshape(shape), _defined(distinct, shape))
        return Read(first.kind, joined, subscripts)


def ranges(shape: Sequence[int]) -> tuple[IndexSet, ...]:
    return tuple(IndexSet(range(length)) for length in shape)


def is_count(numbers: Cells) -> bool:
    """Whether a row of integers goes up by one at a time."""
    return bool(((np.diff(numbers) == 1) & (numbers[1:] > numbers[:-1])).all())


def shifted(value: Expr, offset: int) -> Expr:
    return Apply(Kind.INT, "add", (value, Const(Kind.INT, offset))) if offset else value


def _defined(params: Sequence[Param], shape: tuple[int, ...]) -> Cells | None:
    if all(param.defined is None for param in params):
        return None
    masks = [np.ones(p.size, bool) if p.defined is None else p.defined.ravel() for p in params]
    return np.concatenate(masks).reshape(shape)


def _pool(members: Sequence[Variable]) -> Pool:
    first = members[0]
    domain = first.domain.pooled([member.domain for member in members])
    axes = (IndexSet(range(len(members))), *first.axes)
    return Pool(first.name, first.kind, axes, domain, members=tuple(members))
