"""Array helpers that the analyses share, and the sparse entries in which they list terms."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mixanneal.analysis.errors import Unsuitable
from mixanneal.compiler.lowering.formulas import Integers, Mask, Numbers
from mixanneal.compiler.lowering.rows import distinct_rows, unroll
from mixanneal.problem.records import record

Reals = NDArray[np.float64]

EXACT_UP_TO = 2.0**50
"""Doubles add integers up to this size exactly, with a few bits to spare."""


def unrolled(begin: Integers, end: Integers, most: int) -> tuple[Integers, Integers]:
    """The elements of some ranges: for each, the number of its range, and the element itself.

    Raises Unsuitable if there are more than `most`.
    """
    counts = end - begin
    if counts.sum() > most:
        raise Unsuitable
    return unroll(begin, counts)


def totals(owner: Integers, amounts: Reals, count: int) -> Reals:
    """The sum of the amounts of each of `count` owners."""
    return np.bincount(owner, amounts, count).astype(np.float64, copy=False)


def distinct_pairs(first: Integers, second: Integers) -> tuple[Integers, Integers]:
    """In ascending order."""
    kept = distinct_rows([first, second], len(first))[0]
    return first[kept], second[kept]


def joined(parts: Iterable[Numbers], dtype: DTypeLike = np.int64) -> Numbers:
    """The arrays end to end. There may be none, so the type is at least `dtype`."""
    return np.concatenate([np.zeros(0, dtype), *parts])


@record()
class Entries:
    """Terms in one cell each: sum `owner[k]` gains `amount[k]` while `cell[k]` has `value[k]`."""

    owner: Integers
    cell: Integers
    value: Integers
    amount: Reals

    @classmethod
    def joined(cls, parts: Sequence["Entries"]) -> "Entries":
        if len(parts) == 1:
            return parts[0]
        return cls(
            joined(part.owner for part in parts),
            joined(part.cell for part in parts),
            joined(part.value for part in parts),
            joined((part.amount for part in parts), np.float64),
        )

    def take(self, kept: Mask | Integers) -> "Entries":
        return Entries(self.owner[kept], self.cell[kept], self.value[kept], self.amount[kept])

    def shifted(self, *, owner: int = 0, cell: int = 0, value: int = 0) -> "Entries":
        """With these numbers added to the columns of the same names."""
        return Entries(
            self.owner + owner if owner else self.owner,
            self.cell + cell if cell else self.cell,
            self.value + value if value else self.value,
            self.amount,
        )

    def merged(self) -> "Entries":
        """With one entry for each owner, cell and value, sorted in that order, and no amount of 0."""
        sample, which = distinct_rows([self.owner, self.cell, self.value], len(self.owner))
        amount = totals(which, self.amount, len(sample))
        kept = sample[amount != 0]
        return Entries(self.owner[kept], self.cell[kept], self.value[kept], amount[amount != 0])
