"""The choices that a schedule depends on, and formulas tabulated over them.

A choice is the cells that decide one task's attributes alone, or one cell that decides several tasks'. A pick
is one of its values. Choice 0 has no cell and one pick, and stands wherever nothing is chosen.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixanneal.analysis.arrays import distinct_pairs, joined, unrolled
from mixanneal.analysis.cell_ranges import MOST_ENTRIES
from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.schedule.costs import TIME
from mixanneal.analysis.schedule.schedule import ABSENT
from mixanneal.compiler.lowering.formulas import (
    Formula,
    Integers,
    Known,
    Load,
    Mask,
    Numbers,
    defined_in,
    known,
    loads,
    take,
)
from mixanneal.compiler.lowering.rebuilding import rebuilt
from mixanneal.compiler.lowering.rows import starts_of, unroll
from mixanneal.heuristics.points import Point
from mixanneal.problem.records import record

SLOTS = 3
"""The most choices that one number may depend on, as in the kernel's Lookup."""
_MOST_PICKS = 512
"""Of one choice. A cell that would make more is held at one value."""


class Table(NamedTuple):
    """For each row, a number for every combination of its choices' picks. The first choice varies fastest."""

    choices: Integers
    first: Integers
    values: Numbers

    @classmethod
    def constant(cls, values: Numbers) -> "Table":
        return cls(np.zeros((len(values), SLOTS), np.int64), np.arange(len(values) + 1), values)

    @classmethod
    def joined(cls, tables: Sequence["Table"]) -> "Table":
        choices = np.concatenate([np.zeros((0, SLOTS), np.int64), *(table.choices for table in tables)])
        sizes = joined(np.diff(table.first) for table in tables)
        return cls(choices, np.append(0, np.cumsum(sizes)), joined(table.values for table in tables))

    @property
    def rows(self) -> Integers:
        """The row of each value."""
        return np.repeat(np.arange(len(self.choices)), np.diff(self.first))

    def entries_of(self, rows: Integers) -> Integers:
        return unroll(self.first[rows], np.diff(self.first)[rows])[1]

    def take(self, rows: Integers) -> "Table":
        first = np.append(0, np.cumsum(np.diff(self.first)[rows]))
        return Table(self.choices[rows], first, self.values[self.entries_of(rows)])

    def plus(self, offsets: Integers) -> "Table":
        """With an offset for each row. What is ABSENT stays so."""
        return self._replace(values=np.where(self.values > ABSENT, self.values + offsets[self.rows], ABSENT))

    def least(self) -> Numbers:
        return np.minimum.reduceat(self.values, self.first[:-1])

    def most(self) -> Numbers:
        return np.maximum.reduceat(self.values, self.first[:-1])

    def varies(self) -> Mask:
        return np.asarray(self.least() < self.most())

    def simplified(self) -> "Table":
        """Rows whose numbers are all the same depend on no choice."""
        rows = np.arange(len(self.choices))
        return Table.joined([Table.constant(self.least()), self]).take(rows + len(rows) * self.varies())


class Combinations(NamedTuple):
    """The entries of a Table: for each, its row, its choices and their picks."""

    row: Integers
    choices: Integers
    picks: Integers

    def take(self, entries: Integers) -> "Combinations":
        return Combinations(*(column[entries] for column in self))


@record(eq=False)
class Choices:
    point: Point
    """What the cells that are in no choice count as."""
    choice_of: Integers
    """By cell."""
    is_shared: Mask
    first_pick: Integers
    """Picks are numbered through all choices."""
    first_value: Integers
    """For each cell, where its value under each pick of its choice begins in `values`."""
    values: Integers

    @classmethod
    def of(cls, point: Point, upper: Point, tasks: Integers, cells: Integers) -> "Choices":
        """From pairs of a task and a discrete cell that it depends on. The point has their lower bounds."""
        widths = upper - point + 1
        is_small = widths[cells] <= _MOST_PICKS
        tasks, cells = distinct_pairs(tasks[is_small], cells[is_small])
        is_shared = np.bincount(cells, minlength=len(point))[cells] > 1
        earlier_bits = _earlier_totals(tasks, np.log2(widths[cells]) * ~is_shared)
        is_own = ~is_shared & (earlier_bits + np.log2(widths[cells]) < np.log2(_MOST_PICKS) + 1e-9)
        surplus = cells[is_shared & (_earlier_totals(tasks, 1.0 * is_shared) >= SLOTS - 1)]
        shared = np.setdiff1d(cells[is_shared], surplus)

        owners, owner = np.unique(tasks[is_own], return_inverse=True)
        chosen = np.append(cells[is_own], shared)
        choice = 1 + np.append(owner, len(owners) + np.arange(len(shared)))
        strides = np.rint(2 ** np.append(earlier_bits[is_own], np.zeros(len(shared)))).astype(np.int64)
        sizes = np.ones(1 + len(owners) + len(shared), np.int64)
        np.multiply.at(sizes, choice, widths[chosen].astype(np.int64))
        entry, pick = unroll(np.zeros_like(choice), sizes[choice])
        values = point[chosen][entry] + pick // strides[entry] % widths[chosen][entry]
        choice_of, first_value = np.zeros((2, len(point)), np.int64)
        choice_of[chosen], first_value[chosen] = choice, np.cumsum(sizes[choice]) - sizes[choice]
        is_shared = np.arange(len(sizes)) > len(owners)
        first_pick = np.append(0, np.cumsum(sizes))
        return cls(point, choice_of, is_shared, first_pick, first_value, values.astype(np.int64))

    @property
    def sizes(self) -> Integers:
        return np.diff(self.first_pick)

    @property
    def cells(self) -> Integers:
        return np.flatnonzero(self.choice_of)

    @property
    def owners(self) -> Integers:
        """The choice of each pick."""
        return np.repeat(np.arange(len(self.is_shared)), self.sizes)

    def settings(self, cells: Integers) -> tuple[Integers, Integers, Integers]:
        """For each of these cells and each pick of its choice: the cell's place, the pick, and the value."""
        choice = self.choice_of[cells]
        place, pick = unroll(np.zeros_like(cells), self.sizes[choice])
        return (
            place,
            self.first_pick[choice[place]] + pick,
            self.values[self.first_value[cells[place]] + pick],
        )

    def without(self, is_dropped: Mask) -> "Choices":
        """Without some picks, but for those of a choice that would have none left."""
        owners, cells = self.owners, self.cells
        is_kept = ~is_dropped | (np.bincount(owners, ~is_dropped) == 0)[owners]
        place, pick, value = self.settings(cells)
        first_value = np.zeros_like(self.first_value)
        first_value[cells] = starts_of(place[is_kept[pick]], len(cells))[:-1]
        first_pick = starts_of(owners[is_kept], len(self.is_shared))
        return replace(self, first_pick=first_pick, first_value=first_value, values=value[is_kept[pick]])

    def by_slot(self, rows: Integers, cells: Integers, count: int) -> Integers:
        """The choices of each of `count` rows, given the cells that they read. A task's own comes first."""
        choice = self.choice_of[cells]
        rows, choice = distinct_pairs(rows[self.sizes[choice] > 1], choice[self.sizes[choice] > 1])
        slot = np.arange(len(rows)) - np.searchsorted(rows, rows)
        if slot.max(initial=0) >= SLOTS:
            raise Unsuitable(f"a lag or a cost depends on more than {SLOTS} choices")
        slots = np.zeros((count, SLOTS), np.int64)
        slots[rows, slot] = choice
        return slots

    def combinations(self, slots: Integers) -> Combinations:
        sizes = self.sizes[slots]
        try:
            row, rest = unrolled(np.zeros(len(slots), np.int64), sizes.prod(axis=1), MOST_ENTRIES)
        except Unsuitable:
            raise Unsuitable("the tasks have too many modes to tabulate") from None
        strides = sizes.cumprod(axis=1) // sizes
        return Combinations(row, slots[row], rest[:, None] // strides[row] % sizes[row])

    def table(self, formula: Formula, rows: int, undefined: float) -> Table:
        slots = self.by_slot(*cells_read(formula, rows), rows)
        entries = self.combinations(slots)
        return Table(slots, starts_of(entries.row, rows), self.evaluate(formula, entries, undefined))

    def evaluate(self, formula: Formula, entries: Combinations, undefined: float) -> Numbers:
        """An inlined formula at each entry's row and picks."""
        return numbers_of(self.applied(formula, entries), len(entries.row), undefined)

    def applied(self, formula: Formula, entries: Combinations) -> Formula:
        """The formula with a row for each entry, and values in place of the cells. It may still read TIME."""

        def leaf(node: Formula) -> Formula:
            if not isinstance(node, Load) or node.store is TIME:
                return node
            assert isinstance(node.address, Known)
            cells = np.broadcast_to(node.address.values, len(entries.row))
            choice, values = self.choice_of[cells], self.point[cells]
            if (chosen := choice > 0).any():
                pick = (entries.picks * (entries.choices == choice[:, None])).sum(axis=1)
                values[chosen] = self.values[(self.first_value[cells] + pick)[chosen]]
            # The formula was simplified for the load's own bounds, even on rows that do not use it.
            values = values.clip(node.bounds.low, node.bounds.high)
            return known(values if node.real else values.astype(np.int64), node.address.defined)

        return rebuilt(take(formula, entries.row), leaf)


def cells_read(formula: Formula, rows: int) -> tuple[Integers, Integers]:
    """Pairs of a row of an inlined formula and a cell of the point that it reads."""
    read = [np.broadcast_to(load.watched, rows) for load in loads(formula) if load.store is not TIME]
    row, cell = np.tile(np.arange(rows), len(read)), joined(read)
    return row[cell >= 0], cell[cell >= 0]


def numbers_of(data: Formula, rows: int, undefined: float) -> Numbers:
    assert isinstance(data, Known)
    return np.broadcast_to(np.where(defined_in(data), data.values, undefined), rows)


def _earlier_totals(owners: Integers, amounts: Numbers) -> Numbers:
    """For each amount, the total of those before it with the same owner. The owners ascend."""
    totals = np.cumsum(amounts) - amounts
    return np.asarray(totals - totals[np.searchsorted(owners, owners)])
