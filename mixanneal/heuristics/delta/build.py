"""Builds the moves that a delta evaluator makes fast, where selection.py has found one."""

import numpy as np

from mixanneal.heuristics.assembly import Assembly
from mixanneal.kernel.anneal import Chain, Neighbourhood
from mixanneal.kernel.core import CellKind
from mixanneal.kernel.delta import (
    DeltaEvaluator,
    DeltaScreen,
    HeadsAndTails,
    OrOpt,
    Reinsert,
    TableChange,
    TableSwap,
    Tour,
    TwoOpt,
)


def build(assembly: Assembly) -> None:
    assembly.moves = _with_delta_moves(assembly.chain, assembly.moves)


def _with_delta_moves(chain: Chain, moves: list[Neighbourhood]) -> list[Neighbourhood]:
    """Adds the fast moves, and drops those that they make needless. The others are screened."""
    evaluator = chain.evaluator
    if not isinstance(evaluator, DeltaEvaluator):
        return moves
    chain.screen = DeltaScreen(evaluator)
    delta = evaluator.delta
    lower, upper = chain.space.bounds()
    everywhere = np.flatnonzero(lower < upper)
    free = everywhere[(delta.first <= everywhere) & (everywhere < delta.first + delta.count)]
    if len(free) < 2:
        return moves
    block = next(b for b in chain.space.blocks if b.first == delta.first and all(b.shape))
    alone = evaluator.evaluates_all and len(free) == delta.count

    fast: list[Neighbourhood]
    if isinstance(delta, Tour):
        fast = [OrOpt(chain), *([TwoOpt(chain)] if delta.symmetric else [])]
        needless = {"exchange", "insert", "reverse"} if alone else set()
    elif isinstance(delta, HeadsAndTails):
        fast, needless = [Reinsert(chain)], {"insert", "reverse"} if alone else set()
    elif block.kind == CellKind.PLACE:
        fast, needless = [TableSwap(chain, "exchange", free, len(free) / 2)], {"exchange"}
    else:
        widths = (upper - lower)[free] + 1
        if (widths != delta.width).any() or (block.kind == CellKind.INTEGER and delta.width > 2):
            return moves
        fast, needless = [TableChange(chain, free)], {"change"}
        if evaluator.rule_count or not evaluator.evaluates_all:
            fast.append(TableSwap(chain, "swap", free, delta.width - 1))
        if block.shape == (delta.count,):  # along several axes, the general swap chooses better
            needless |= {"swap", "several"} if alone else {"swap"}
    if len(free) < len(everywhere):
        needless = set()
    return [*fast, *(move for move in moves if move.name not in needless)]
