"""The resource of a row's shortest path: one long sum, such as the hours worked, that it keeps exactly."""

import numpy as np

from mixanneal.analysis.arrays import Reals
from mixanneal.analysis.errors import Unsuitable
from mixanneal.compiler.lowering.formulas import Integers, Mask
from mixanneal.heuristics.regular.automata import RowConstraints
from mixanneal.heuristics.regular.tuning import MOST_STEPS_PER_PATH, ROUNDING
from mixanneal.problem.records import record


@record()
class Resource:
    steps: Integers
    """How much of it each value uses, by position."""
    low: Integers
    high: Integers
    """How much can have been used before each position, and at the end."""
    final_cost: Reals
    """The cost of each total from the last `low` to the last `high`."""


def chosen_resource(constraints: RowConstraints, allowed: Mask, arcs: int) -> tuple[Resource, RowConstraints]:
    """The resource for the constraints that most values bear on, and the constraints that are left."""
    amounts = np.where(allowed[:, :, None], constraints.amounts, 0)
    for constraint in np.argsort(-np.count_nonzero(amounts, axis=(0, 1)), kind="stable"):
        line = amounts[:, :, constraint]
        if not line.any() or (line != np.rint(line)).any() or np.abs(line).sum() > 2**40:
            continue
        unit = line.astype(np.int64) // np.gcd.reduce(line.astype(np.int64), axis=None)
        largest = np.unravel_index(np.abs(unit).argmax(), unit.shape)
        unit *= np.sign(unit[largest])
        factor = amounts[largest] / unit[largest]
        alike = (amounts == unit[:, :, None] * factor).all(axis=(0, 1))
        if resource := _resource(unit, constraints.take(alike), factor[alike], MOST_STEPS_PER_PATH // arcs):
            return resource, constraints.take(~alike)
    nothing = np.zeros(len(allowed) + 1, np.int64)
    return Resource(np.zeros(allowed.shape, np.int64), nothing, nothing, np.zeros(1)), constraints


def _resource(
    unit: Integers, constraints: RowConstraints, factor: Reals, most_values: int
) -> Resource | None:
    """For constraints whose amounts are their factor times the units. None if it has too many values."""
    least = unit.min(axis=1, keepdims=True)
    steps = unit - least
    so_far = np.concatenate([[0], np.cumsum(steps.max(axis=1))])
    if so_far[-1] > most_values:
        return None
    excess = np.maximum(constraints.base + factor * (np.arange(so_far[-1] + 1) + least.sum())[:, None], 0)
    cost = (np.where(excess > ROUNDING, constraints.weight, 0) * excess).sum(axis=1)
    possible = np.flatnonzero(np.isfinite(cost))
    if not len(possible):
        raise Unsuitable
    low, high = possible[0], possible[-1]
    return Resource(
        steps, np.maximum(0, low - (so_far[-1] - so_far)), np.minimum(so_far, high), cost[low : high + 1]
    )
