"""The moves that the default method gets where the compiler has found a shortcut."""

import numpy as np

from mixanneal.kernel.auto.cascade_moves import Reinsert
from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.neighbourhood import Neighbourhood
from mixanneal.kernel.auto.priced import ShortcutScreen
from mixanneal.kernel.auto.table_moves import TableChange, TableSwap
from mixanneal.kernel.auto.tour_moves import NearReverse, NearShift
from mixanneal.kernel.shortcuts.cascade import Cascade
from mixanneal.kernel.shortcuts.evaluator import ShortcutEvaluator
from mixanneal.kernel.shortcuts.tour import Tour
from mixanneal.kernel.space import CellKind


def with_shortcuts(chain: Chain, moves: list[Neighbourhood]) -> list[Neighbourhood]:
    """Add the priced moves, and drop those that they make needless. The others are screened."""
    evaluator = chain.evaluator
    if not isinstance(evaluator, ShortcutEvaluator):
        return moves
    chain.screen = ShortcutScreen(evaluator)
    shortcut = evaluator.shortcut
    lower, upper = chain.space.bounds()
    everywhere = np.flatnonzero(lower < upper)
    free = everywhere[(shortcut.first <= everywhere) & (everywhere < shortcut.first + shortcut.count)]
    if len(free) < 2:
        return moves
    block = next(b for b in chain.space.blocks if b.first == shortcut.first and all(b.shape))
    alone = evaluator.prices_all and len(free) == shortcut.count

    priced: list[Neighbourhood]
    if isinstance(shortcut, Tour):
        priced = [NearShift(chain), *([NearReverse(chain)] if shortcut.symmetric else [])]
        needless = {"exchange", "insert", "reverse"} if alone else set()
    elif isinstance(shortcut, Cascade):
        priced, needless = [Reinsert(chain)], {"insert", "reverse"} if alone else set()
    elif block.kind == CellKind.PLACE:
        priced, needless = [TableSwap(chain, "exchange", free, len(free) / 2)], {"exchange"}
    else:
        widths = (upper - lower)[free] + 1
        if (widths != shortcut.width).any() or (block.kind == CellKind.INTEGER and shortcut.width > 2):
            return moves
        priced, needless = [TableChange(chain, free)], {"change"}
        if evaluator.rule_count or not evaluator.prices_all:
            priced.append(TableSwap(chain, "swap", free, shortcut.width - 1))
        if block.shape == (shortcut.count,):  # along several axes, the general swap chooses better
            needless |= {"swap", "several"} if alone else {"swap"}
    if len(free) < len(everywhere):
        needless = set()
    return [*priced, *(move for move in moves if move.name not in needless)]
