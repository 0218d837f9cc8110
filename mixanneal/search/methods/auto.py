"""The default method, and the moves that it gets."""

from dataclasses import dataclass
from math import prod

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.auto.annealer import Annealer
from mixanneal.kernel.auto.cell_moves import Change, Jump, Nudge, Several, Step, Swap
from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.neighbourhood import Neighbourhood
from mixanneal.kernel.auto.order_moves import Exchange, Insert, Reverse
from mixanneal.kernel.method import Method
from mixanneal.kernel.run import Run
from mixanneal.kernel.space import CellKind, Space
from mixanneal.search.methods.base import MethodOptions
from mixanneal.search.methods.priced_moves import with_shortcuts


@dataclass(frozen=True, kw_only=True)
class Auto(MethodOptions):
    """Annealing that finds its own temperatures, rule weights and mix of moves."""

    name = "auto"

    polish: bool = True
    """Whether a local search refines the reals after each round."""

    def __post_init__(self) -> None:
        if not isinstance(self.polish, bool):
            raise TypeError(f"polish must be true or false, got {self.polish!r}")

    def build(self, run: Run, start: NDArray[np.float64] | None) -> Method:
        chain = Chain(run)
        return Annealer(chain, with_shortcuts(chain, neighbourhoods(chain)), start, self.polish)


def neighbourhoods(chain: Chain) -> list[Neighbourhood]:
    """Every kind of move that has something to change in the chain's space."""
    cells = FreeCells(chain.space)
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
