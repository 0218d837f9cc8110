"""What the default method gains from the structure of a compiled model's rules."""

from math import prod
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.neighbourhood import Neighbourhood
from mixanneal.kernel.auto.rival import Rival
from mixanneal.kernel.compiled import CompiledEvaluator
from mixanneal.kernel.rules.block_moves import BlockChange, BlockSwap
from mixanneal.kernel.rules.hopping import Hopping
from mixanneal.kernel.rules.mend_moves import Aim, Mend
from mixanneal.kernel.rules.row_search import Rebuild, Relaxation
from mixanneal.kernel.space import CellKind

if TYPE_CHECKING:
    from mixanneal.compiler.structure import Structure

_MOST_BLOCKS = 3


def rule_moves(chain: Chain) -> list[Neighbourhood]:
    if (structure := _structure(chain)) is None:
        return []
    movable = _movable(chain)
    rule, cell = _readers(structure, movable)
    moves: list[Neighbourhood] = [Mend(chain, rule, cell), Aim(chain, rule, cell)] if len(rule) else []
    grids = [
        block
        for block in chain.space.blocks
        if block.kind != CellKind.REAL
        and sum(length > 1 for length in block.shape) > 1
        and movable[block.first : block.first + prod(block.shape)].any()
    ]
    for block in sorted(grids, key=lambda block: -prod(block.shape))[:_MOST_BLOCKS]:
        moves += [BlockChange(chain, block), BlockSwap(chain, block)]
    if structure.rows and movable[structure.rows.cells].any():
        moves.append(Rebuild(chain, structure.rows))
    return moves


def rival_of(chain: Chain, polish: bool) -> Rival | None:
    if (structure := _structure(chain)) is None:
        return None
    movable, real = _movable(chain), chain.space.kinds() == CellKind.REAL
    if polish and (movable & real).any() and (movable & ~real).any():
        return Hopping(chain, *_readers(structure, movable), np.flatnonzero(movable & ~real))
    return Relaxation(chain, structure.rows) if structure.rows and structure.rows.has_all_rules else None


def _movable(chain: Chain) -> NDArray[np.bool_]:
    """The cells that can change by themselves."""
    lower, upper = chain.space.bounds()
    return np.asarray((lower < upper) & (chain.space.kinds() != CellKind.PLACE))


def _readers(
    structure: "Structure", movable: NDArray[np.bool_]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Rule instances, each beside a movable cell that it reads."""
    kept = movable[structure.incidence.cell]
    return structure.incidence.rule[kept], structure.incidence.cell[kept]


def _structure(chain: Chain) -> "Structure | None":
    evaluator = chain.evaluator
    return evaluator.program.structure if isinstance(evaluator, CompiledEvaluator) else None
