"""What the default method gains from the structure of a compiled model's rules."""

from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.anneal import BlockChange, BlockSwap, Chain, Neighbourhood, Rival
from mixanneal.kernel.basin_hopping import MixedBasinHopping
from mixanneal.kernel.core import CellKind
from mixanneal.kernel.delta import DeltaEvaluator
from mixanneal.kernel.ejection import EjectionChains
from mixanneal.kernel.evaluators import CompiledEvaluator
from mixanneal.kernel.regular import AugmentedLagrangian, Rebuild
from mixanneal.kernel.repair import FocusedRepair, Repair, Trade, Transfer

if TYPE_CHECKING:
    from mixanneal.analysis.dependencies import Incidence
    from mixanneal.analysis.structure import Structure

_MOST_BLOCKS = 3
_MOST_BIN_AMOUNTS = 2**17


def rule_moves(chain: Chain, incidence: "Incidence | None" = None) -> list[Neighbourhood]:
    """`incidence` stands in for the model's own."""
    if (structure := _structure(chain)) is None:
        return []
    movable = _movable(chain)
    rule, cell = _readers(incidence or structure.incidence, movable)
    moves: list[Neighbourhood] = (
        [Repair(chain, rule, cell), FocusedRepair(chain, rule, cell)] if len(rule) else []
    )
    arrays = [b for b in chain.space.blocks if movable[b.first : b.first + prod(b.shape)].sum() > 1]
    arrays.sort(key=lambda block: -prod(block.shape))
    grids = [b for b in arrays if b.kind != CellKind.REAL and sum(length > 1 for length in b.shape) > 1]
    for block in grids[:_MOST_BLOCKS]:
        moves += [BlockChange(chain, block), BlockSwap(chain, block)]
    for block in [b for b in arrays if b.kind == CellKind.REAL and len(rule)][:_MOST_BLOCKS]:
        alike = [other for other in arrays if other.shape == block.shape and other is not block]
        moves += [Trade(chain, [block, *alike]), Transfer(chain, block)]
    if _rows(chain) and movable[_rows(chain).cells].any():
        moves.append(Rebuild(chain, _rows(chain)))
    return moves


def rival_of(chain: Chain, polish: bool) -> Rival | None:
    if (structure := _structure(chain)) is None:
        return None
    movable, real = _movable(chain), chain.space.kinds() == CellKind.REAL
    if polish and (movable & real).any() and (movable & ~real).any():
        return MixedBasinHopping(
            chain, *_readers(structure.incidence, movable), np.flatnonzero(movable & ~real)
        )
    # Prices on pairs soon give a fair point, which wins the trial rounds; but a long annealing does better.
    if _rows(chain) and _rows(chain).has_all_rules and not _rows(chain).is_mostly_pairs:
        return AugmentedLagrangian(chain, _rows(chain))
    return _ejection(chain)


def _ejection(chain: Chain) -> EjectionChains | None:
    """For a model that is nothing but a cost for each value, and limits on the cells that share one."""
    evaluator = chain.evaluator
    if not isinstance(evaluator, DeltaEvaluator) or not evaluator.prices_all:
        return None
    from mixanneal.heuristics.delta.gain_table import PairData

    table, limits = evaluator.program.deltas.objective, evaluator.program.deltas.limits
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
    return EjectionChains(chain, stretch.first, stretch.low, costs, amounts, base)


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


def _rows(chain: Any) -> Any:
    return chain.evaluator.program.rows
