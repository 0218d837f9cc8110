"""Recognises generalised assignment: a cost for each value, and constraints on the cells that share one."""

import numpy as np

from mixanneal.heuristics.assembly import Assembly
from mixanneal.heuristics.delta.gain_table import GainTableData
from mixanneal.kernel.delta import DeltaEvaluator

_MOST_AMOUNTS = 2**17
"""Items times bins times layers. Beyond this, finding the multipliers takes too much of a short solve."""


def build(assembly: Assembly) -> None:
    chain, deltas = assembly.chain, assembly.program.deltas
    if deltas is None or not isinstance(chain.evaluator, DeltaEvaluator) or not chain.evaluator.evaluates_all:
        return
    table, constraints = deltas.objective, deltas.constraints
    if (
        not isinstance(table, GainTableData)
        or len(table.other)
        or constraints is None
        or not constraints.depth
    ):
        return
    cell_range = table.cell_range
    if cell_range.is_permutation or cell_range.width < 3 or constraints.bucket_amount.size > _MOST_AMOUNTS:
        return
    cells, values = (
        slice(cell_range.first, cell_range.first + cell_range.count),
        cell_range.low + np.arange(cell_range.width),
    )
    lower, upper = (bound[cells, None] for bound in chain.space.bounds())
    if not np.ptp(table.unary, axis=1).any() or (lower == upper).all():
        return
    from mixanneal.kernel.ejection import EjectionChains

    costs = np.where((lower <= values) & (values <= upper), table.unary, np.inf)
    amounts = constraints.bucket_amount.reshape(cell_range.count, cell_range.width, constraints.depth)
    base = np.where(amounts.any(axis=0), constraints.base[constraints.bucket_constraint], 0)
    assembly.heuristics.append(EjectionChains(chain, cell_range.first, cell_range.low, costs, amounts, base))
