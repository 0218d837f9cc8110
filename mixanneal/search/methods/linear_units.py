"""A model's linear program as the kernel takes it: for one space, and in units that suit the arithmetic."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixanneal.compiler.lowering.formulas import Whole
from mixanneal.compiler.shortcuts.linear import Reals
from mixanneal.compiler.structure.affine import LinearProgram
from mixanneal.kernel.space import Space

_PASSES = 3
_PERTURBATION = 5e-8
"""Of each cost. Without it, the many ties among equal costs would stall the simplex method."""
_NEGLIGIBLE = 1e-11
"""Of the largest entry of a row."""


class Scaled(NamedTuple):
    row: Whole
    column: Whole
    amount: Reals
    lower: Reals
    upper: Reals
    """Of the columns, and then of the rows."""
    costs: Reals
    units: Reals
    cost_unit: float


def within(program: LinearProgram, space: Space) -> LinearProgram:
    """With the space's bounds, and the whole columns first."""
    low, high = (np.append(bound, np.nan)[program.cell] for bound in space.bounds())
    is_cell, is_value = (program.cell >= 0) & np.isnan(program.value), ~np.isnan(program.value)
    is_possible = (low <= program.value) & (program.value <= high)
    lower = np.where(is_cell, low, program.lower)
    upper = np.where(is_cell, high, np.where(is_value, is_possible, program.upper))
    order = np.argsort(~program.is_whole, kind="stable")
    columns = {name: getattr(program, name)[order] for name in ("costs", "is_whole", "cell", "value")}
    if not program.costs.any():  # any will do, and different ones leave no ties
        columns["costs"] = np.random.default_rng(0).uniform(1, 2, len(order)) / (upper - lower).clip(1)[order]
    rows = replace(program.rows, column=np.argsort(order)[program.rows.column])
    return replace(program, lower=lower[order], upper=upper[order], rows=rows, **columns)


def scaled(program: LinearProgram) -> Scaled:
    """By powers of two, which bring each row's and each real column's entries to about 1."""
    rows, count = program.rows, len(program.costs)
    largest = np.zeros(len(rows))
    np.maximum.at(largest, rows.row, np.abs(rows.amount))
    kept = np.abs(rows.amount) >= _NEGLIGIBLE * largest[rows.row]
    row, column, amount = rows.row[kept], rows.column[kept], rows.amount[kept]

    sizes, of_columns = np.frexp(amount)[1], np.zeros(count, np.int64)
    for _ in range(_PASSES):
        of_rows = -_mean(row, sizes + of_columns[column], len(rows))
        of_columns = -_mean(column, sizes + of_rows[row], count) * ~program.is_whole
    units, row_units = np.ldexp(1.0, of_columns), np.ldexp(1.0, -of_rows)

    costs = program.costs * units
    cost_unit = np.ldexp(1.0, np.frexp(np.abs(costs).max(initial=0))[1])
    lower, upper = program.lower / units, program.upper / units
    noise = _PERTURBATION * np.random.default_rng(0).uniform(0.5, 1, count)
    costs = costs / cost_unit * (1 + noise) + noise * (costs == 0) / np.maximum(1, upper - lower)
    return Scaled(
        row,
        column,
        amount * units[column] / row_units[row],
        np.append(lower, program.row_lower / row_units),
        np.append(upper, program.row_upper / row_units),
        costs,
        units,
        float(cost_unit),
    )


def _mean(owner: Whole, exponents: Whole, count: int) -> Whole:
    means = np.bincount(owner, exponents, count) / np.bincount(owner, minlength=count).clip(1)
    return np.asarray(np.rint(means), np.int64)
