"""A model's linear program, restricted to the box that one solve searches."""

from dataclasses import replace

import numpy as np

from mixanneal.analysis.mip.program import LinearProgram
from mixanneal.kernel.core import Space


def within(program: LinearProgram, space: Space) -> LinearProgram:
    """The program within the space's bounds, and with its integer columns first, as the kernel needs."""
    low, high = (np.append(bound, np.nan)[program.cell] for bound in space.bounds())
    is_cell, is_value = (program.cell >= 0) & np.isnan(program.value), ~np.isnan(program.value)
    is_possible = (low <= program.value) & (program.value <= high)
    lower = np.where(is_cell, program.lower.clip(low, high), program.lower)
    upper = np.where(is_cell, program.upper.clip(low, high), np.where(is_value, is_possible, program.upper))
    order = np.argsort(~program.is_integer, kind="stable")
    columns = {name: getattr(program, name)[order] for name in ("costs", "is_integer", "cell", "value")}
    if not program.costs.any():  # any costs will do, and distinct ones leave no ties
        columns["costs"] = np.random.default_rng(0).uniform(1, 2, len(order)) / (upper - lower).clip(1)[order]
    rows = replace(program.rows, column=np.argsort(order)[program.rows.column])
    return replace(program, lower=lower[order], upper=upper[order], rows=rows, **columns)


def covers(program: LinearProgram, space: Space) -> bool:
    """Whether every cell has its full range in the program. One with a vast bound may not."""
    own = (program.cell >= 0) & np.isnan(program.value)
    lower, upper = (bound[program.cell[own]] for bound in space.bounds())
    return np.array_equal(program.lower[own], lower) and np.array_equal(program.upper[own], upper)
