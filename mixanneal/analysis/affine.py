"""Sparse affine expressions, one per row, and the mixed-integer linear program that collects them."""

import numpy as np

from mixanneal.analysis.linear_form import Reals, Unsuitable
from mixanneal.compiler.lowering.formulas import Integers, Mask
from mixanneal.compiler.lowering.rows import distinct_rows, starts_of, unroll
from mixanneal.problem.records import record

_MOST_ENTRIES = 2**20
_NOTHING = np.zeros(0, np.int64)


@record()
class Affine:
    """Row `row[k]` holds `amount[k]` times `column[k]`, and each row its constant."""

    constant: Reals
    row: Integers
    column: Integers
    amount: Reals

    @classmethod
    def of_data(cls, constant: Reals) -> "Affine":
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
        """Each row added to its owner's."""
        return Affine(_totals(owner, self.constant, count), owner[self.row], self.column, self.amount)

    def take(self, rows: Integers) -> "Affine":
        order, starts = np.argsort(self.row, kind="stable"), starts_of(self.row, len(self))
        counts = np.diff(starts)[rows]
        check_size(counts.sum())
        row, entry = unroll(starts[rows], counts)
        return Affine(self.constant[rows], row, self.column[order[entry]], self.amount[order[entry]])

    def with_columns(self, meanings: "Affine") -> "Affine":
        """Each column replaced by that row of the other."""
        return (meanings.take(self.column) * self.amount).summed(self.row, len(self)) + self.constant

    def merged(self) -> "Affine":
        """One entry for each row and column, in that order, and none of 0."""
        sample, which = distinct_rows([self.row, self.column], len(self.row))
        amount = _totals(which, self.amount, len(sample))
        kept = sample[amount != 0]
        return Affine(self.constant, self.row[kept], self.column[kept], amount[amount != 0])

    def at(self, values: Reals) -> Reals:
        return self.constant + _totals(self.row, self.amount * values[self.column], len(self))

    def highest(self, lower: Reals, upper: Reals) -> Reals:
        ends = np.where(self.amount > 0, upper[self.column], lower[self.column])
        return self.constant + _totals(self.row, self.amount * ends, len(self))


@record()
class LinearProgram:
    """Minimise the costs, with each row between its bounds. Columns are cells, their values, or helpers."""

    costs: Reals
    lower: Reals
    upper: Reals
    is_whole: Mask
    cell: Integers
    """Per column; -1 for a helper."""
    value: Reals
    """For a column that is 1 while its cell has this value; NaN for any other."""
    rows: Affine
    row_lower: Reals
    row_upper: Reals
    is_exact: bool
    """Whether it leaves nothing of the model out, and approximates nothing."""
    is_curved: bool
    """Whether tangents stand in for a term of the objective."""
    least_gain: float
    """1 if the objective is whole, else 0."""


def stacked(parts: list[Affine]) -> Affine:
    """The rows of each, one after another."""
    parts = [Affine.of_data(np.zeros(0)), *parts]
    firsts = np.cumsum([0, *map(len, parts)])
    return Affine(
        np.concatenate([part.constant for part in parts]),
        np.concatenate([part.row + first for part, first in zip(parts, firsts, strict=False)]),
        np.concatenate([part.column for part in parts]),
        np.concatenate([part.amount for part in parts]),
    )


def ranges_of(ceilings: Affine, columns: int) -> tuple[Affine, Reals, Reals]:
    """Rows that are at most 0 as rows between bounds. Those that are equal or opposite become one."""
    ceilings = ceilings.merged()
    ceilings = ceilings.take(np.unique(ceilings.row))
    signs = np.sign(ceilings.amount[starts_of(ceilings.row, len(ceilings))[:-1]])
    rows, limit = (ceilings + -ceilings.constant) * signs, -ceilings.constant * signs
    fingerprints = [rows.at(weights) for weights in np.random.default_rng(0).random((2, columns))]
    sample, which = distinct_rows(fingerprints, len(rows))
    lower, upper = np.full(len(sample), -np.inf), np.full(len(sample), np.inf)
    np.maximum.at(lower, which[signs < 0], limit[signs < 0])
    np.minimum.at(upper, which[signs > 0], limit[signs > 0])
    order = np.argsort(sample)
    return rows.take(sample[order]), np.minimum(lower, upper)[order], upper[order]


def check_size(entries: int) -> None:
    if entries > _MOST_ENTRIES:
        raise Unsuitable


def _totals(owner: Integers, amounts: Reals, count: int) -> Reals:
    return np.bincount(owner, amounts, count).astype(np.float64)
