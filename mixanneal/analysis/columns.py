"""A linear program while it is being written: its columns, and the rows that are at most 0."""

import numpy as np

from mixanneal.analysis.affine import Affine, LinearProgram, check_size, ranges_of, stacked
from mixanneal.analysis.linear_form import Reals, Unsuitable
from mixanneal.compiler.lowering.formulas import Integers
from mixanneal.compiler.lowering.rows import unroll
from mixanneal.kernel.core import CellKind, Space


class Columns:
    """The first are the cells of the point. Those of a cell's values take its place in the end."""

    def __init__(self, space: Space) -> None:
        self._lower, self._upper = space.bounds()
        self._is_whole = space.kinds() != CellKind.REAL
        self._first_value = np.full(space.size, -1)
        self._ceilings: list[Affine] = []
        self._switches: dict[float, int] = {}
        self._entries = 0

    def highest(self, expression: Affine) -> Reals:
        return expression.merged().highest(self._lower, self._upper)

    def lowest(self, expression: Affine) -> Reals:
        return -self.highest(expression * -1.0)

    def helpers(self, lower: Reals, upper: Reals, is_whole: bool = False) -> Affine:
        first = len(self._lower)
        check_size(first + len(lower))
        self._lower, self._upper = np.append(self._lower, lower), np.append(self._upper, upper)
        self._is_whole = np.append(self._is_whole, np.full(len(lower), is_whole))
        return Affine.of_columns(np.arange(first, len(self._lower)))

    def switches(self, count: int) -> Affine:
        return self.helpers(np.zeros(count), np.ones(count), is_whole=True)

    def one_of_each(self, owner: Integers, count: int) -> Affine:
        """Switches, of which each owner has exactly one on."""
        switches = self.switches(len(owner))
        surplus = switches.summed(owner, count) + -1.0
        self.cap(surplus)
        self.cap(surplus * -1.0)
        return switches

    def above_all(self, parts: Affine, owner: Integers, count: int) -> Affine:
        """For each owner, a helper that is at least as high as all its parts."""
        helper = self._helper_for(parts, owner, count, np.maximum, -np.inf)
        self.cap(parts - helper.take(owner))
        return helper

    def above_chosen(self, parts: Affine, is_chosen: Affine, owner: Integers, count: int) -> Affine:
        """For each owner, a helper that is at least as high as the one part that is chosen."""
        helper = self._helper_for(parts, owner, count, np.minimum, np.inf)
        self.cap(parts - helper.take(owner), is_chosen * -1.0 + 1.0)
        return helper

    def switch_for(self, expression: Affine) -> Affine:
        """1 where a row is above 0. Rows that have been seen before get the same switch again."""
        marks = expression.merged().at(np.sin(np.arange(len(self._lower)) + 1.0)).tolist()
        fresh = {mark: row for row, mark in enumerate(marks) if mark not in self._switches}
        switches = self.switches(len(fresh))
        self.cap(expression.take(np.array(list(fresh.values()), np.int64)), switches)
        self._switches.update(zip(fresh, switches.column.tolist(), strict=True))
        return Affine.of_columns(np.array([self._switches[mark] for mark in marks], np.int64))

    def has_value(self, cells: Integers, values: Integers) -> Affine:
        """1 while a discrete cell has a value, and else 0."""
        lower, widths = self._lower[cells], self._widths(cells)
        fresh = np.unique(cells[(widths > 2) & (self._first_value[cells] < 0)])
        owner = np.repeat(np.arange(len(fresh)), self._widths(fresh))
        self._first_value[fresh] = len(self._lower) + np.searchsorted(owner, np.arange(len(fresh)))
        self.one_of_each(owner, len(fresh))

        steps = (values - lower).astype(np.int64)
        is_possible = (steps >= 0) & (steps < widths)
        own = Affine.of_columns(np.where(is_possible & (widths > 2), self._first_value[cells] + steps, cells))
        is_lower = (widths <= 2) & (steps == 0)  # a cell with two values is its own switch, or its opposite
        held: Affine = (own + np.where(widths > 2, 0, -lower)) * np.where(is_lower, -1, 1) + is_lower.astype(
            float
        )
        return held * is_possible.astype(np.float64)

    def cap(self, expression: Affine, waived: Affine | None = None) -> None:
        """Holds each row at most 0, unless a count that waives it is above 0."""
        highest = self.highest(expression)
        if waived is not None:
            expression -= waived * highest
        expression = expression.take(np.flatnonzero(highest > 0))
        self._entries += len(expression.row)
        check_size(self._entries)
        self._ceilings.append(expression)

    def program(self, objective: Affine, is_exact: bool, is_curved: bool, least_gain: float) -> LinearProgram:
        count, size = len(self._lower), len(self._first_value)
        listed = np.flatnonzero(self._first_value >= 0)
        owner, of_values = unroll(self._first_value[listed], self._widths(listed))
        cell, value = np.append(np.arange(size), np.full(count - size, -1)), np.full(count, np.nan)
        cell[of_values] = listed[owner]
        value[of_values] = (self._lower[listed] - self._first_value[listed])[owner] + of_values

        kept = np.setdiff1d(np.arange(count), listed)
        meanings = Affine(np.zeros(count), kept, np.arange(len(kept)), np.ones(len(kept)))
        meanings += Affine(np.zeros(count), listed[owner], np.searchsorted(kept, of_values), value[of_values])
        ceilings, objective = stacked(self._ceilings).with_columns(meanings), objective.with_columns(meanings)
        costs = np.bincount(objective.column, objective.amount, len(kept)).astype(np.float64)
        numbers = (ceilings.constant, ceilings.amount, costs, self._lower, self._upper)
        if not all(np.abs(each).max(initial=0) < 1e100 for each in numbers):
            raise Unsuitable
        return LinearProgram(
            costs,
            self._lower[kept],
            self._upper[kept],
            self._is_whole[kept],
            cell[kept],
            value[kept],
            *ranges_of(ceilings, len(kept)),
            is_exact,
            is_curved,
            least_gain,
        )

    def _helper_for(
        self, parts: Affine, owner: Integers, count: int, lowest: np.ufunc, first: float
    ) -> Affine:
        lower, upper = np.full(count, first), np.full(count, -np.inf)
        lowest.at(lower, owner, self.lowest(parts))
        np.maximum.at(upper, owner, self.highest(parts))
        return self.helpers(lower, upper)

    def _widths(self, cells: Integers) -> Integers:
        return (self._upper[cells] - self._lower[cells] + 1).astype(np.int64)
