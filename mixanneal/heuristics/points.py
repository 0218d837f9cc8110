"""Points of a space, and complete starting points from partial ones."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.core import CellKind, Space

Point: TypeAlias = NDArray[np.float64]
"""One coordinate for each cell of a space."""


def completed(start: Point, space: Space, seed: int) -> Point:
    """The start with a random value in each NaN cell. Fixed cells win over it, in a permutation too."""
    lower, upper = space.bounds()
    point = np.where(lower == upper, lower, start)
    if not np.isnan(point).any() and CellKind.PLACE not in space.kinds():
        return point
    random = np.random.default_rng(seed)
    for block in space.blocks:
        cells = block.cells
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
