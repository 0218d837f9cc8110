"""Recognises generalised assignment: a cost for each value, and limits on the cells that share one."""

import numpy as np

from mixanneal.heuristics.assembly import Assembly
from mixanneal.heuristics.delta.gain_table import PairData
from mixanneal.kernel.delta import DeltaEvaluator

_MOST_AMOUNTS = 2**17
"""Items times bins times layers. Beyond this, finding the multipliers takes too much of a short solve."""


def build(assembly: Assembly) -> None:
    chain, deltas = assembly.chain, assembly.program.deltas
    if deltas is None or not isinstance(chain.evaluator, DeltaEvaluator) or not chain.evaluator.prices_all:
        return
    table, limits = deltas.objective, deltas.limits
    if not isinstance(table, PairData) or len(table.other) or limits is None or not limits.depth:
        return
    stretch = table.stretch
    if stretch.is_permutation or stretch.width < 3 or limits.bucket_amount.size > _MOST_AMOUNTS:
        return
    cells, values = (
        slice(stretch.first, stretch.first + stretch.count),
        stretch.low + np.arange(stretch.width),
    )
    lower, upper = (bound[cells, None] for bound in chain.space.bounds())
    if not np.ptp(table.unary, axis=1).any() or (lower == upper).all():
        return
    from mixanneal.kernel.ejection import EjectionChains

    costs = np.where((lower <= values) & (values <= upper), table.unary, np.inf)
    amounts = limits.bucket_amount.reshape(stretch.count, stretch.width, limits.depth)
    base = np.where(amounts.any(axis=0), limits.base[limits.bucket_limit], 0)
    assembly.heuristics.append(EjectionChains(chain, stretch.first, stretch.low, costs, amounts, base))
