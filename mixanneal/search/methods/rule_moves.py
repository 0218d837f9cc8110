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
from mixanneal.kernel.rules.ejection import Ejection
from mixanneal.kernel.rules.hopping import Hopping
from mixanneal.kernel.rules.mend_moves import Aim, Mend
from mixanneal.kernel.rules.row_search import Rebuild, Relaxation
from mixanneal.kernel.rules.trades import Trade, Transfer
from mixanneal.kernel.shortcuts.evaluator import ShortcutEvaluator
from mixanneal.kernel.space import CellKind

if TYPE_CHECKING:
    from mixanneal.compiler.structure.analysis import Structure
    from mixanneal.compiler.structure.incidence import Incidence

_MOST_BLOCKS = 3
_MOST_BIN_AMOUNTS = 2**17


def rule_moves(chain: Chain, incidence: "Incidence | None" = None) -> list[Neighbourhood]:
    """`incidence` stands in for the model's own."""
    if (structure := _structure(chain)) is None:
        return []
    movable = _movable(chain)
    rule, cell = _readers(incidence or structure.incidence, movable)
    moves: list[Neighbourhood] = [Mend(chain, rule, cell), Aim(chain, rule, cell)] if len(rule) else []
    arrays = [b for b in chain.space.blocks if movable[b.first : b.first + prod(b.shape)].sum() > 1]
    arrays.sort(key=lambda block: -prod(block.shape))
    grids = [b for b in arrays if b.kind != CellKind.REAL and sum(length > 1 for length in b.shape) > 1]
    for block in grids[:_MOST_BLOCKS]:
        moves += [BlockChange(chain, block), BlockSwap(chain, block)]
    for block in [b for b in arrays if b.kind == CellKind.REAL and len(rule)][:_MOST_BLOCKS]:
        alike = [other for other in arrays if other.shape == block.shape and other is not block]
        moves += [Trade(chain, [block, *alike]), Transfer(chain, block)]
    if structure.rows and movable[structure.rows.cells].any():
        moves.append(Rebuild(chain, structure.rows))
    return moves


def rival_of(chain: Chain, polish: bool) -> Rival | None:
    if (structure := _structure(chain)) is None:
        return None
    movable, real = _movable(chain), chain.space.kinds() == CellKind.REAL
    if polish and (movable & real).any() and (movable & ~real).any():
        return Hopping(chain, *_readers(structure.incidence, movable), np.flatnonzero(movable & ~real))
    # Prices on pairs soon give a fair point, which wins the trial rounds; but a long annealing does better.
    if structure.rows and structure.rows.has_all_rules and not structure.rows.is_mostly_pairs:
        return Relaxation(chain, structure.rows)
    return _ejection(chain)


def _ejection(chain: Chain) -> Ejection | None:
    """For a model that is nothing but a cost for each value, and limits on the cells that share one."""
    evaluator = chain.evaluator
    if not isinstance(evaluator, ShortcutEvaluator) or not evaluator.prices_all:
        return None
    from mixanneal.compiler.shortcuts.pairs import PairData

    table, limits = evaluator.program.shortcuts.objective, evaluator.program.shortcuts.limits
    if not isinstance(table, PairData) or len(table.other) or limits is None or not limits.depth:
        return None
    stretch = table.stretch
    if stretch.is_permutation or stretch.width < 3 or limits.bucket_amount.size > _MOST_BIN_AMOUNTS:
        return None
    cells, values = (
        slice(stretch.first, stretch.first + stretch.count),
        stretch.low + np.arange(stretch.width),
    )
    lower, upper = (bound[cells, None] for bound in chain.space.bounds())
    if not np.ptp(table.unary, axis=1).any() or (lower == upper).all():
        return None
    costs = np.where((lower <= values) & (values <= upper), table.unary, np.inf)
    amounts = limits.bucket_amount.reshape(stretch.count, stretch.width, limits.depth)
    base = np.where(amounts.any(axis=0), limits.base[limits.bucket_limit], 0)
    return Ejection(chain, stretch.first, stretch.low, costs, amounts, base)


def _movable(chain: Chain) -> NDArray[np.bool_]:
    """The cells that can change by themselves."""
    lower, upper = chain.space.bounds()
    return np.asarray((lower < upper) & (chain.space.kinds() != CellKind.PLACE))


def _readers(
    incidence: "Incidence", movable: NDArray[np.bool_]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Rule instances, each beside a movable cell that it reads."""
    kept = movable[incidence.cell]
    return incidence.rule[kept], incidence.cell[kept]


def _structure(chain: Chain) -> "Structure | None":
    evaluator = chain.evaluator
    return evaluator.program.structure if isinstance(evaluator, CompiledEvaluator) else None
