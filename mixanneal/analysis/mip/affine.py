"""Sparse affine expressions in the columns of a linear program, one for each row."""

import numpy as np

from mixanneal.analysis.arrays import Reals, joined, totals, unrolled
from mixanneal.analysis.errors import Unsuitable
from mixanneal.compiler.lowering.formulas import Integers
from mixanneal.compiler.lowering.rows import distinct_rows, starts_of
from mixanneal.problem.records import record

MOST_ENTRIES = 2**20
"""The most nonzeros of a program. A larger one would be too slow to solve again and again."""
_NOTHING = np.zeros(0, np.int64)


@record()
class Affine:
    """Row `row[k]` holds `amount[k]` times `column[k]`, and each row its constant."""

    constant: Reals
    row: Integers
    column: Integers
    amount: Reals

    @classmethod
    def of_constants(cls, constant: Reals) -> "Affine":
        return cls(constant, _NOTHING, _NOTHING, np.zeros(0))

    @classmethod
    def of_columns(cls, columns: Integers) -> "Affine":
        return cls(np.zeros(len(columns)), np.arange(len(columns)), columns, np.ones(len(columns)))

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: "Affine | Reals | float") -> "Affine":
        if not isinstance(other, Affine):
            return Affine(self.constant + other, self.row, self.column, self.amount)
        return Affine(
            self.constant + other.constant,
            np.append(self.row, other.row),
            np.append(self.column, other.column),
            np.append(self.amount, other.amount),
        )

    def __mul__(self, factor: Reals | float) -> "Affine":
        factors = np.broadcast_to(factor, len(self))
        return Affine(self.constant * factors, self.row, self.column, self.amount * factors[self.row])

    def __sub__(self, other: "Affine") -> "Affine":
        return self + other * -1.0

    def summed(self, owner: Integers, count: int) -> "Affine":
        """`count` sums, to one of which each row is added."""
        return Affine(totals(owner, self.constant, count), owner[self.row], self.column, self.amount)

    def take(self, rows: Integers) -> "Affine":
        order, starts = np.argsort(self.row, kind="stable"), starts_of(self.row, len(self))
        row, entry = unrolled(starts[rows], starts[rows + 1], MOST_ENTRIES)
        return Affine(self.constant[rows], row, self.column[order[entry]], self.amount[order[entry]])

    def substituted(self, substitutes: "Affine") -> "Affine":
        """With column k replaced by row k of the substitutes."""
        return (substitutes.take(self.column) * self.amount).summed(self.row, len(self)) + self.constant

    def merged(self) -> "Affine":
        """One entry for each row and column, in that order, and none of 0."""
        sample, which = distinct_rows([self.row, self.column], len(self.row))
        amount = totals(which, self.amount, len(sample))
        kept = sample[amount != 0]
        return Affine(self.constant, self.row[kept], self.column[kept], amount[amount != 0])

    def at(self, values: Reals) -> Reals:
        return self.constant + totals(self.row, self.amount * values[self.column], len(self))

    def highest(self, lower: Reals, upper: Reals) -> Reals:
        """An upper bound on each row, given bounds on the columns. It is tight once entries are merged."""
        ends = np.where(self.amount > 0, upper[self.column], lower[self.column])
        return self.constant + totals(self.row, self.amount * ends, len(self))


def stacked(parts: list[Affine]) -> Affine:
    """The rows of each, one after another."""
    firsts = np.cumsum([0, *map(len, parts)])
    return Affine(
        joined((part.constant for part in parts), np.float64),
        joined(part.row + first for part, first in zip(parts, firsts, strict=False)),
        joined(part.column for part in parts),
        joined((part.amount for part in parts), np.float64),
    )


def ranges_of(inequalities: Affine, columns: int) -> tuple[Affine, Reals, Reals]:
    """Rows that are at most 0 as rows between bounds. Those that are equal or opposite become one."""
    inequalities = inequalities.merged()
    inequalities = inequalities.take(np.unique(inequalities.row))
    signs = np.sign(inequalities.amount[starts_of(inequalities.row, len(inequalities))[:-1]])
    rows, limit = (inequalities + -inequalities.constant) * signs, -inequalities.constant * signs
    fingerprints = [rows.at(weights) for weights in np.random.default_rng(0).random((2, columns))]
    sample, which = distinct_rows(fingerprints, len(rows))
    lower, upper = np.full(len(sample), -np.inf), np.full(len(sample), np.inf)
    np.maximum.at(lower, which[signs < 0], limit[signs < 0])
    np.minimum.at(upper, which[signs > 0], limit[signs > 0])
    order = np.argsort(sample)
    return rows.take(sample[order]), np.minimum(lower, upper)[order], upper[order]


def check_size(entries: int) -> None:
    if entries > MOST_ENTRIES:
        raise Unsuitable
