"""Deltas keep running sums in plain doubles, so they take only numbers that such sums can carry."""

import numpy as np

from mixanneal.analysis.arrays import EXACT_UP_TO, Reals
from mixanneal.analysis.errors import Unsuitable
from mixanneal.heuristics.delta.tuning import LARGEST_SUMMED, RESIDUE, WIDEST_GAP, WIDEST_SPREAD


def check_precision(numbers: Reals) -> None:
    """Raises Unsuitable if the rounding errors of the larger numbers could hide the smaller ones."""
    largest = max(numbers.max(initial=0), -numbers.min(initial=0))
    if largest * numbers.size < EXACT_UP_TO and (numbers == np.rint(numbers)).all():
        return
    sizes = np.abs(numbers[numbers != 0])
    sample = sizes[:: 1 + len(sizes) // 10_000]
    if largest > LARGEST_SUMMED or not largest <= WIDEST_SPREAD * np.quantile(sample, 0.1):
        raise Unsuitable
    # A few small numbers among many huge ones may be all that a good point is made of.
    is_small = sizes < largest / WIDEST_GAP
    small = np.sort(sizes[is_small & (sizes > RESIDUE * min(1, largest))])
    if len(small) and (np.append(small[1:], sizes[~is_small].min()) > WIDEST_GAP * small).any():
        raise Unsuitable
