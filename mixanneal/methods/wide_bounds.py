"""The warning about bounds that are too far apart for a method."""

import warnings

import numpy as np

from mixanneal.heuristics.points import Point
from mixanneal.heuristics.wide_bounds.build import is_wide
from mixanneal.kernel.core import Space
from mixanneal.methods.base import MethodOptions

_TOO_WIDE = {"auto": np.inf, "gsa": 1e13}
_TOO_WIDE_FOR_OTHERS = 1e8
"""Beyond these ratios of `is_wide`, a method misses the minimum of a quadratic by more than rounding."""


def warn_if_too_wide(space: Space, start: Point | None, method: MethodOptions, stacklevel: int) -> None:
    """Only `auto` copes with such bounds; the published methods are kept as they were published."""
    wide = is_wide(space, _TOO_WIDE.get(method.name, _TOO_WIDE_FOR_OTHERS))
    if method.name == "optim_sa" and start is not None:
        wide &= np.isnan(start)  # its steps do not depend on the box, but a random start does
    if wide.any():
        name = [block.name for block in space.blocks if block.first <= wide.argmax()][-1]
        message = (
            f"the bounds of {name!r} are too far apart for {method.name}, which may end far from a minimum; "
            "narrow them to the size of the answer, or use the method 'auto'"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=stacklevel + 1)
