"""Bounds so far apart that they stand for "unbounded", and say nothing of the size of the answer."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.compiled import CompiledEvaluator
from mixanneal.kernel.method import Method
from mixanneal.kernel.portfolio.windows import Windows
from mixanneal.kernel.run import Run
from mixanneal.kernel.space import CellKind, Space
from mixanneal.search.subject import Point

_WIDE = 1e7
"""A range is wide if it is more than this many times its value nearest to 0, and than 1."""


def in_windows(run: Run, start: Point | None, build: Callable[[Point | None], Method]) -> Method:
    """`build(start)` itself, unless some range is wide."""
    evaluator = run.evaluator
    wide = _is_wide(evaluator.space, _WIDE)
    if isinstance(evaluator, CompiledEvaluator) and evaluator.program.schedule is not None:
        wide &= evaluator.space.kinds() == CellKind.REAL  # a scheduler places tasks whatever their horizon
    return Windows(run, build, np.flatnonzero(wide), start) if wide.any() else build(start)


def _is_wide(space: Space, ratio: float) -> NDArray[np.bool_]:
    lower, upper = space.bounds()
    is_number = np.isin(space.kinds(), (CellKind.REAL, CellKind.INTEGER))
    return np.asarray(is_number & ((upper - lower) / ratio > np.maximum(1, np.abs(np.clip(0, lower, upper)))))
