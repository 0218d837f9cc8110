"""Whole starting points from partial ones."""

from math import prod

import numpy as np

from mixanneal.kernel.space import CellKind, Space
from mixanneal.search.subject import Point


def completed(start: Point, space: Space, seed: int) -> Point:
    """The start with a random value in each NaN cell. Fixed cells win over it, in a permutation too."""
    lower, upper = space.bounds()
    point = np.where(lower == upper, lower, start)
    if not np.isnan(point).any() and CellKind.PLACE not in space.kinds():
        return point
    random = np.random.default_rng(seed)
    for block in space.blocks:
        cells = slice(block.first, block.first + prod(block.shape))
        low, high, values = lower[cells], upper[cells], point[cells]
        if block.kind == CellKind.PLACE:
            values[(low < high) & np.isin(values, low[low == high])] = np.nan
            values[np.isnan(values)] = random.permutation(np.setdiff1d(np.arange(len(values)), values))
            continue
        share = random.random(len(values))
        if block.kind == CellKind.REAL:
            drawn = (1 - share) * low + share * high
        else:
            drawn = low + np.floor(share * (high - low + 1))
        np.copyto(values, np.clip(drawn, low, high), where=np.isnan(values))
    return point
