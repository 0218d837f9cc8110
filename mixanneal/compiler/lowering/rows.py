"""Rows: every pass through some loops, written out as one column per loop index."""

from collections.abc import Mapping, Sequence
from dataclasses import field

import numpy as np

from mixanneal.compiler.lowering.formulas import Formula, Integers, Numbers
from mixanneal.problem import limits
from mixanneal.problem.cells import member_values
from mixanneal.problem.expressions import Expr, Index
from mixanneal.problem.records import record
from mixanneal.problem.sets import LARGEST_INT, IndexSet


@record(eq=False)
class Rows:
    parent: Integers
    """For each row, the row outside the generator that it belongs to; never decreasing."""
    columns: Mapping[Index, Numbers] = field(default_factory=dict)
    lowered: dict[Expr, Formula] = field(default_factory=dict)
    """What has been lowered on these rows, so that shared expressions stay shared."""

    @classmethod
    def single(cls) -> "Rows":
        return cls(np.zeros(1, np.int64))

    @classmethod
    def grid(cls, indices: Sequence[Index], axes: Sequence[IndexSet]) -> "Rows":
        """A row for each cell of an array, in row-major order."""
        rows = cls.single()
        for index, axis in zip(indices, axes, strict=True):
            rows = rows.times(index, axis)
        return rows

    def __len__(self) -> int:
        return len(self.parent)

    def roots(self) -> "Rows":
        """The same rows, each its own parent, for a generator to expand."""
        return Rows(np.arange(len(self)), self.columns)

    def take(self, picks: Integers) -> "Rows":
        return Rows(self.parent[picks], {index: values[picks] for index, values in self.columns.items()})

    def with_column(self, index: Index, values: Numbers) -> "Rows":
        return Rows(self.parent, {**self.columns, index: values})

    def times(self, index: Index, among: IndexSet) -> "Rows":
        """Each row once for every member of a set."""
        limits.check_terms(len(self) * len(among), index.name, index.place)
        if len(self) == 1 and not self.columns:
            return Rows(filled(self.parent[0], len(among)), {index: member_values(among)})
        repeated = self.take(np.repeat(np.arange(len(self)), len(among)))
        return repeated.with_column(index, np.tile(member_values(among), len(self)))

    def times_ranges(self, index: Index, first: Integers, counts: Integers) -> "Rows":
        """Each row once for every number in a range of its own."""
        limits.check_terms(counts.sum(dtype=np.float64), index.name, index.place)
        row, value = unroll(first, counts)
        return self.take(row).with_column(index, value)

    def distinct(self, indices: Sequence[Index]) -> tuple["Rows", Integers | None]:
        """The distinct rows of some columns, as roots, and which of them each row is (None: itself)."""
        columns = {index: self.columns[index] for index in indices}
        if len(columns) == len(self.columns):
            return self.roots(), None
        first, which = distinct_rows(list(columns.values()), len(self))
        return Rows(self.parent, columns).take(first).roots(), which


def unroll(first: Integers, counts: Integers) -> tuple[Integers, Integers]:
    """For ranges given by their first numbers and lengths: each element's range, and the element."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + np.repeat(first - (np.cumsum(counts) - counts), counts)


def starts_of(owner: Integers, owners: int) -> Integers:
    """Where each owner's stretch begins among rows sorted by owner, and then where the last one ends."""
    return np.concatenate([[0], np.cumsum(np.bincount(owner, minlength=owners))])


def filled(value: float, count: int) -> Numbers:
    """A column of one value, which takes no memory."""
    return np.broadcast_to(value, count)


def distinct_rows(columns: Sequence[Numbers], count: int) -> tuple[Integers, Integers]:
    """One row of each distinct combination of values, in their order, and every row's combination."""
    if not columns:
        return np.zeros(min(count, 1), np.int64), filled(0, count)
    key, span = np.zeros(count, np.int64), 1
    for column in columns:
        codes, width = _codes(column)
        if span * width > LARGEST_INT:
            span = len(_rank_in_place(key, span))
        key *= width
        key += codes
        span *= width
    return _rank_in_place(key, span), key


def _codes(values: Numbers) -> tuple[Integers, int]:
    """Codes of up to 31 bits that sort as the values do, and a number above all of them."""
    if values.dtype.kind == "i" and len(values):
        low, high = int(values.min()), int(values.max())
        if high - low < 2**31:
            return values - low if low else values, high - low + 1
    distinct, codes = np.unique(values, return_inverse=True)
    return codes, max(1, len(distinct))


def _rank_in_place(key: Integers, span: int) -> Integers:
    """Replace keys below `span` by their ranks, and return a row of each. It sorts only if it must."""
    if span <= 2 * len(key):
        rows = np.full(span, -1)
        rows[key] = np.arange(len(key))
        key[:] = (np.cumsum(rows >= 0) - 1)[key]
        return rows[rows >= 0]
    order = np.argsort(key)
    key.sort()
    is_first = np.append(True, key[1:] != key[:-1])[: len(key)]
    key[order] = np.cumsum(is_first, dtype=np.int32) - 1
    return np.asarray(order[is_first])
