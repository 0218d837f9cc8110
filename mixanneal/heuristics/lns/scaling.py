"""A model's linear program as the kernel takes it: for one space, and in units that suit the arithmetic."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixanneal.analysis.affine import LinearProgram
from mixanneal.analysis.linear_form import Reals
from mixanneal.compiler.lowering.formulas import Integers
from mixanneal.kernel.core import Space

_PASSES = 3
_PERTURBATION = 5e-8
"""Of each cost. Without it, the many ties among equal costs would stall the simplex method."""
_NEGLIGIBLE = 1e-11
"""Of the largest entry of a row."""
_LOOSE = 100
"""A big M is tightened if it is so many times as large as it needs to be."""
_WIDEST_GAP, _NARROWED_GAP = 2.0**17, 2.0**13
"""Ratios between one cost and the next larger. Beyond the first, the lesser costs sink into rounding."""
_LIKELY_WIDTH = 1e3
"""How far a scaled column is taken to move where the bounds only stand in for vast ones."""
_WIDEST_SPREAD = 1e7
"""The largest term of any row, over the least coefficient. Beyond it, rounding can lose a solution."""
_LARGEST_BIG_M = 1e4
"""How far one term of a row can move, over how far another can. Beyond it, slopes can pass for 0."""


class Scaled(NamedTuple):
    row: Integers
    column: Integers
    amount: Reals
    lower: Reals
    upper: Reals
    """Of the columns, and then of the rows."""
    costs: Reals
    units: Reals
    cost_unit: float
    least_gain: float
    resolution: float
    """Objectives that differ by less are as good as equal. It is 0 if the simplex method cannot be relied on
    to find the model's optimum."""


def within(program: LinearProgram, space: Space) -> LinearProgram:
    """Within the space's bounds, and with the whole columns first."""
    low, high = (np.append(bound, np.nan)[program.cell] for bound in space.bounds())
    is_cell, is_value = (program.cell >= 0) & np.isnan(program.value), ~np.isnan(program.value)
    is_possible = (low <= program.value) & (program.value <= high)
    lower = np.where(is_cell, program.lower.clip(low, high), program.lower)
    upper = np.where(is_cell, program.upper.clip(low, high), np.where(is_value, is_possible, program.upper))
    order = np.argsort(~program.is_whole, kind="stable")
    columns = {name: getattr(program, name)[order] for name in ("costs", "is_whole", "cell", "value")}
    if not program.costs.any():  # any will do, and different ones leave no ties
        columns["costs"] = np.random.default_rng(0).uniform(1, 2, len(order)) / (upper - lower).clip(1)[order]
    rows = replace(program.rows, column=np.argsort(order)[program.rows.column])
    return replace(program, lower=lower[order], upper=upper[order], rows=rows, **columns)


def _with_tight_big_ms(program: LinearProgram) -> LinearProgram:
    """Coefficient tightening: a switch that waives a row needs to move it only as far as it can be broken."""
    rows, sign = program.rows, np.isinf(program.row_lower) * 1.0 - np.isinf(program.row_upper)
    limit = np.where(sign < 0, -program.row_lower, program.row_upper)
    needed = ((rows * sign).highest(program.lower, program.upper) - limit)[rows.row]
    is_switch = program.is_whole & (program.lower == 0) & (program.upper == 1)
    is_loose = is_switch[rows.column] & (sign[rows.row] != 0) & (needed > 0)
    is_loose &= np.abs(rows.amount) > _LOOSE * needed
    amount = np.where(is_loose, np.copysign(needed, rows.amount), rows.amount)
    # Where the row binds with the switch on, its bound holds the big M too.
    shift = np.bincount(rows.row, (amount - rows.amount) * (sign[rows.row] * amount > 0), len(rows))
    return replace(
        program,
        rows=replace(rows, amount=amount),
        row_lower=program.row_lower + shift,
        row_upper=program.row_upper + shift,
    )


def scaled(program: LinearProgram, space: Space) -> Scaled:
    """By powers of two, which bring each row's and each real column's entries to about 1."""
    loose, program = program.rows.amount, _with_tight_big_ms(program)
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

    amount, lower, upper = (
        amount * units[column] / row_units[row],
        program.lower / units,
        program.upper / units,
    )
    true_costs = program.costs * units * (lower < upper)
    covers = _covers(program, space)
    costs = _without_gaps(true_costs, (upper - lower).clip(max=np.inf if covers else _LIKELY_WIDTH))
    is_true = np.array_equal(costs, true_costs)
    is_tame = kept.all() and _is_tame(row, np.abs(amount), lower[column], upper[column])
    # The digits that a big M has cost its row's bound do not come back when it is tightened.
    is_sharp = (np.abs(loose) <= _WIDEST_SPREAD * np.abs(rows.amount)).all()
    is_reliable = is_true and is_tame and is_sharp and covers
    resolution = _resolution(program, costs, upper - lower) if is_reliable else 0.0
    cost_unit = np.ldexp(1.0, np.frexp(np.abs(costs).max(initial=0))[1])
    noise = _PERTURBATION * np.random.default_rng(0).uniform(0.5, 1, count)
    costs = costs / cost_unit * (1 + noise) + noise * (costs == 0) / np.maximum(1, upper - lower)
    return Scaled(
        row,
        column,
        amount,
        np.append(lower, program.row_lower / row_units),
        np.append(upper, program.row_upper / row_units),
        costs,
        units,
        float(cost_unit),
        program.least_gain * is_true,
        resolution,
    )


def _without_gaps(costs: Reals, widths: Reals) -> Reals:
    """Costs that dwarf all lesser ones are brought nearer to them, but still outweigh them all together."""
    costed = np.flatnonzero(costs)
    order = costed[np.argsort(np.abs(costs[costed]), kind="stable")]
    sizes, factors = np.abs(costs[order]), np.ones(len(order))
    for heavy in np.flatnonzero(sizes[1:] > _WIDEST_GAP * sizes[:-1]) + 1:
        light = sizes[:heavy] * factors[:heavy]
        enough = max(_NARROWED_GAP * light[-1], 8 * light @ widths[order[:heavy]])
        factors[heavy:] = min(factors[heavy], enough / sizes[heavy])
    narrowed = costs.copy()
    # The median cost keeps its size, since the dives compare rises in the program with those in the model.
    narrowed[order] *= factors / factors[len(order) // 2 :][:1]
    return narrowed


def _is_tame(row: Integers, sizes: Reals, lower: Reals, upper: Reals) -> bool:
    """Whether the rows suit the tolerances of the simplex method. All arguments are by entry."""
    terms, swings = sizes * np.maximum(np.abs(lower), np.abs(upper)), sizes * (upper - lower)
    widest = np.zeros(row.max(initial=0) + 1)
    np.maximum.at(widest, row, swings)
    has_big_m = ((swings > 0) & (_LARGEST_BIG_M * swings < widest[row])).any()
    return bool(not has_big_m and terms.max(initial=0) <= _WIDEST_SPREAD * sizes.min(initial=1))


def _covers(program: LinearProgram, space: Space) -> bool:
    """Whether every cell has its whole range, which one with a vast bound may not."""
    own = (program.cell >= 0) & np.isnan(program.value)
    lower, upper = (bound[program.cell[own]] for bound in space.bounds())
    return np.array_equal(program.lower[own], lower) and np.array_equal(program.upper[own], upper)


def _resolution(program: LinearProgram, costs: Reals, widths: Reals) -> float:
    """A small share of what the cheapest step costs. A real with a wide range takes longer steps than 1."""
    if program.least_gain:
        return 0.1 * program.least_gain
    steps = np.where(program.is_whole, 1, np.maximum(np.minimum(1, widths), 1e-3 * widths))
    return 0.01 * float(np.abs(costs * steps)[costs != 0].min(initial=np.inf))


def _mean(owner: Integers, exponents: Integers, count: int) -> Integers:
    means = np.bincount(owner, exponents, count) / np.bincount(owner, minlength=count).clip(1)
    return np.asarray(np.rint(means), np.int64)
