"""The default method, and the moves that it gets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mixanneal.heuristics.blackbox.build import with_portfolio
from mixanneal.heuristics.delta.build import with_deltas
from mixanneal.heuristics.improvers import diving, squeeze
from mixanneal.heuristics.rule_moves import rival_of, rule_moves
from mixanneal.heuristics.wide_bounds.build import in_windows
from mixanneal.kernel.anneal import (
    Annealer,
    Chain,
    Change,
    Exchange,
    Insert,
    Jump,
    Neighbourhood,
    Nudge,
    Reverse,
    Several,
    Step,
    Swap,
    UserMove,
)
from mixanneal.kernel.basin_hopping import MixedBasinHopping
from mixanneal.kernel.core import CellKind, Method, Run, Space
from mixanneal.kernel.evaluators import CompiledEvaluator
from mixanneal.kernel.variations import Variation
from mixanneal.methods.base import MethodOptions
from mixanneal.methods.moves import Moves


@dataclass(frozen=True, kw_only=True)
class Auto(MethodOptions):
    """Annealing that finds its own temperatures, rule weights and mix of moves.

    On functions, and on models of reals, it shares the budget with other searches.
    """

    name = "auto"
    cooperates = True

    polish: bool = True
    """Whether a local search refines the reals."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.polish, bool):
            raise TypeError(f"polish must be true or false, got {self.polish!r}")

    def users_moves(self, declared: Sequence[str]) -> Moves:
        """The method's own name stands for its own moves."""
        return declared if self.moves is None else [move for move in self.moves if move != self.name]

    def build(self, run: Run, start: NDArray[np.float64] | None, variations: Sequence[Variation]) -> Method:
        annealing = partial(self._annealing, start=start, variations=variations)
        if self.moves is not None and self.name not in self.moves:
            return annealing(run)
        if variations:
            return in_windows(run, start, lambda first: annealing(run, start=first))
        return with_portfolio(run, start, self.polish, annealing)

    def _annealing(
        self, run: Run, start: NDArray[np.float64] | None, variations: Sequence[Variation]
    ) -> Method:
        chain = Chain(run)
        has_own = self.moves is None or self.name in self.moves

        def annealer(own: list[Neighbourhood], **helpers: Any) -> Annealer:
            taken = {move.name for move in own}
            users = [
                UserMove(chain, v, f"{v.name} (user)" if v.name in taken else v.name) for v in variations
            ]
            return Annealer(chain, own + users, start, self.polish and has_own, scatters=has_own, **helpers)

        if has_own and isinstance(run.evaluator, CompiledEvaluator) and run.evaluator.program.schedule:
            from mixanneal.heuristics.scheduling.build import scheduler

            schedule = run.evaluator.program.schedule
            return scheduler(chain, schedule, start, partial(neighbourhoods, chain), annealer)
        if not has_own:
            return annealer([])
        own = [*with_deltas(chain, neighbourhoods(chain)), *rule_moves(chain)]
        rival, improver = rival_of(chain, self.polish), None
        if not variations:
            improver = squeeze(chain, neighbourhoods) or diving(chain, self.polish, rival is not None)
        if improver is not None and isinstance(rival, MixedBasinHopping):
            rival = None  # the dives see to the reals
        return annealer(own, rival=rival, improver=improver)


def neighbourhoods(chain: Chain, space: Space | None = None) -> list[Neighbourhood]:
    """Every kind of move that has something to change in the chain's space, or in a part of it."""
    cells = FreeCells(space or chain.space)
    moves: list[Neighbourhood] = []
    nudge = None
    if cells.choices.size:
        moves.append(Change(chain, cells.choices))
    if cells.wholes.size:
        moves.append(Step(chain, cells.wholes))
    if cells.swappable.size:
        moves.append(Swap(chain, cells.swappable))
    if cells.reals.size:
        nudge = Nudge(chain, cells.reals)
        moves += [nudge, Jump(chain, cells.reals, nudge)]
    if cells.independent.size > 1:
        moves.append(Several(chain, cells.independent, nudge))
    if cells.orders:
        moves += [move(chain, cells.orders) for move in (Exchange, Insert, Reverse)]
    return moves


class FreeCells:
    """The cells that a search can change, sorted by how."""

    def __init__(self, space: Space) -> None:
        lower, upper = space.bounds()
        kinds, free = space.kinds(), lower < upper
        yes_no = (kinds == CellKind.INTEGER) & (upper == lower + 1)
        self.choices = np.flatnonzero(free & ((kinds == CellKind.CHOICE) | yes_no))
        self.wholes = np.flatnonzero(free & (kinds == CellKind.INTEGER) & ~yes_no)
        self.reals = np.flatnonzero(free & (kinds == CellKind.REAL))
        self.independent = np.flatnonzero(free & (kinds != CellKind.PLACE))
        self.orders = []
        """Those of each permutation that has two or more."""
        swappable = [np.empty(0, np.intp)]
        for block in space.blocks:
            cells = block.first + np.flatnonzero(free[block.first : block.first + prod(block.shape)])
            if len(cells) > 1 and block.kind == CellKind.PLACE:
                self.orders.append(cells)
            elif len(cells) > 1 and block.kind != CellKind.REAL:
                swappable.append(cells)
        self.swappable = np.concatenate(swappable)
        """Those of each discrete array that has two or more."""
