"""Which problems `auto` gives to a portfolio of searchers, and who is in it."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mixanneal.heuristics.wide_bounds.build import in_windows
from mixanneal.kernel.blackbox import (
    BasinHopping,
    CmaEs,
    CoordinateSearch,
    Ground,
    Guest,
    OnePlusOneEs,
    Portfolio,
    Relayed,
    Restarts,
    Searcher,
)
from mixanneal.kernel.core import CellKind, Evaluator, Method, Run
from mixanneal.kernel.evaluators import CompiledEvaluator

_WIDE = 30
"""An integer with more steps than this is searched much as a real is."""
_FEW_CELLS = 30
"""Among more discrete cells than this, annealing catches up with the other searchers."""
_MANY_CELLS = 100
"""Among more cells than this, a covariance takes too long to learn."""


def with_portfolio(
    run: Run, start: NDArray[np.float64] | None, polish: bool, annealer: Callable[..., Method]
) -> Method:
    """`annealer` takes a run, and a `start` by keyword."""
    return in_windows(run, start, lambda first: _chosen(run, first, polish, partial(annealer, start=first)))


def _chosen(
    run: Run, start: NDArray[np.float64] | None, polish: bool, annealer: Callable[[Run], Method]
) -> Method:
    """The portfolio where it suits, or else the annealer. Either is spared dear points that it has seen."""
    evaluator = run.evaluator
    cells = _Cells(evaluator)
    compiled = isinstance(evaluator, CompiledEvaluator)
    scheduled = isinstance(evaluator, CompiledEvaluator) and evaluator.program.schedule is not None
    if evaluator.ranks != 1 or cells.ordered or scheduled:
        return annealer(run)

    mostly_real = 2 * cells.reals > cells.count
    mostly_wide = 2 * (cells.reals + cells.wide) > cells.count
    if not compiled:
        suits = mostly_wide or cells.count <= _MANY_CELLS
    else:
        suits = mostly_real or (mostly_wide and cells.count <= _FEW_CELLS)
        # The annealer reads a compiled model's rules, which is worth more unless points are dear.
        if evaluator.rule_count and not (suits and evaluator.calls_python):
            return annealer(run)

    def portfolio(own: Run) -> Method:
        anneals = compiled or cells.count - cells.reals > _FEW_CELLS
        return _portfolio(Ground(own, polish), start, annealer if anneals else None)

    build = portfolio if suits else annealer
    return Relayed(run, build) if evaluator.calls_python and cells.reals < cells.count else build(run)


def _portfolio(
    ground: Ground, start: NDArray[np.float64] | None, annealer: Callable[[Run], Method] | None
) -> Portfolio:
    searchers: list[Searcher] = [
        Restarts(ground, share=1, has_start=start is not None),
        OnePlusOneEs(ground, share=0.2),
        CoordinateSearch(ground, share=1.5),
        BasinHopping(ground, share=1),
    ]
    if ground.size <= _MANY_CELLS:
        searchers += [CmaEs(ground, share=3.5, near=False), CmaEs(ground, share=1, near=True)]
    if annealer is not None:
        annealing = Relayed(ground.run, annealer, guest=True)
        searchers.append(Guest(ground, share=4, name="annealing", method=annealing))
    return Portfolio(ground, searchers, start)


class _Cells:
    """Counts of the free cells."""

    def __init__(self, evaluator: Evaluator) -> None:
        lower, upper = evaluator.space.bounds()
        free = lower < upper
        kinds, steps = evaluator.space.kinds()[free], (upper - lower)[free]
        self.count = len(kinds)
        self.reals = np.count_nonzero(kinds == CellKind.REAL)
        self.wide = np.count_nonzero((kinds == CellKind.INTEGER) & (steps > _WIDE))
        self.ordered = any(block.kind == CellKind.PLACE for block in evaluator.space.blocks)
