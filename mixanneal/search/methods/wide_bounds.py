"""Bounds so far apart that they stand for "unbounded", and say nothing of the size of the answer."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.compiled import CompiledEvaluator
from mixanneal.kernel.method import Method
from mixanneal.kernel.portfolio.windows import Windows
from mixanneal.kernel.run import Run
from mixanneal.kernel.space import CellKind, Space
from mixanneal.search.methods.base import MethodOptions
from mixanneal.search.subject import Point

_WIDE = 1e5
"""A range is wide if it is more than this many times its value nearest to 0, and than 1."""
_TOO_WIDE = {"auto": np.inf, "gsa": 1e13}
_TOO_WIDE_FOR_OTHERS = 1e8
"""Beyond these ratios, a method misses the low point of a plain quadratic by more than rounding."""
_ORDINARY = 10


def in_windows(run: Run, start: Point | None, build: Callable[[Point | None], Method]) -> Method:
    """`build(start)` itself, unless some range is wide."""
    evaluator = run.evaluator
    wide = _is_wide(evaluator.space, _WIDE)
    if isinstance(evaluator, CompiledEvaluator) and evaluator.program.schedule is not None:
        wide &= evaluator.space.kinds() == CellKind.REAL  # a scheduler places tasks whatever their horizon
    return Windows(run, build, np.flatnonzero(wide), start) if wide.any() else build(start)


def ordinary_part(space: Space) -> Space:
    """The space with each wide range cut down to its values nearest to 0, where no function overflows."""
    anchor = np.clip(0, *space.bounds())
    radius = _ORDINARY * np.where(_is_wide(space, _WIDE), np.maximum(1, np.abs(anchor)), np.inf)
    return Space(space.blocks, *np.clip([anchor - radius, anchor + radius], *space.bounds()))


def warn_if_too_wide(space: Space, start: Point | None, method: MethodOptions, stacklevel: int) -> None:
    """The published methods are kept as they were published, without windows."""
    wide = _is_wide(space, _TOO_WIDE.get(method.name, _TOO_WIDE_FOR_OTHERS))
    if method.name == "optim_sa" and start is not None:
        wide &= np.isnan(start)  # its steps do not depend on the box, but a random start does
    if wide.any():
        name = [block.name for block in space.blocks if block.first <= wide.argmax()][-1]
        message = (
            f"the bounds of {name!r} are too far apart for {method.name}, which may end far from a minimum; "
            "narrow them to the size of the answer, or use the method 'auto'"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=stacklevel + 1)


def _is_wide(space: Space, ratio: float) -> NDArray[np.bool_]:
    lower, upper = space.bounds()
    is_number = np.isin(space.kinds(), (CellKind.REAL, CellKind.INTEGER))
    return np.asarray(is_number & ((upper - lower) / ratio > np.maximum(1, np.abs(np.clip(0, lower, upper)))))
