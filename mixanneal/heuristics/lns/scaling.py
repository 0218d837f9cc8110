"""Scaling: a linear program in units that suit the arithmetic of the kernel's simplex method.

Rows and real columns get geometric-mean scaling by powers of two, big Ms are tightened (Savelsbergh, 1994),
and costs are perturbed. Ours also narrows vast gaps between costs, and says whether the result can be relied
on.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixanneal.analysis.arrays import Reals
from mixanneal.analysis.mip.program import LinearProgram
from mixanneal.compiler.lowering.formulas import Integers
from mixanneal.heuristics.lns.restriction import covers
from mixanneal.kernel.core import Space

_PASSES = 3
"""Each pass scales the rows and then the columns. Further ones change less and less."""
_PERTURBATION = 5e-8
"""The share by which each cost is perturbed. More blurs the optimum; with none, ties stall the simplex."""
_NEGLIGIBLE = 1e-11
"""An entry below this share of the largest in its row is dropped, since it would make a bad pivot."""
_LOOSE = 100
"""A big M is tightened if it is so many times as large as it needs to be."""
_WIDEST_GAP, _NARROWED_GAP = 2.0**17, 2.0**13
"""Ratios between one cost and the next larger. Beyond the first, the lesser costs sink into rounding."""
_LIKELY_WIDTH = 1e3
"""How far a scaled column is taken to move where the bounds only stand in for vast ones."""
_WIDEST_SPREAD = 1e7
"""The largest term of any row, over the least coefficient. Beyond it, rounding can lose a solution."""
_LARGEST_BIG_M = 1e4
"""How far one term of a row can move, over how far another can. Beyond it, reduced costs can pass for 0."""


class Scaled(NamedTuple):
    """A program as the kernel takes it. Its matrix has `amount[k]` at `row[k]` and `column[k]`."""

    row: Integers
    column: Integers
    amount: Reals
    lower: Reals
    upper: Reals
    """The bounds of the columns, and then those of the rows."""
    costs: Reals
    units: Reals
    """What 1 in each scaled column stands for."""
    cost_unit: float
    least_gain: float
    resolution: float
    """Objectives that differ by less are as good as equal. It is 0 if the simplex method cannot be relied on
    to find the model's optimum."""


def _with_tight_big_ms(program: LinearProgram) -> LinearProgram:
    """Coefficient tightening: a binary that waives a row needs to move it only as far as it can be broken."""
    rows, sign = program.rows, np.isinf(program.row_lower) * 1.0 - np.isinf(program.row_upper)
    limit = np.where(sign < 0, -program.row_lower, program.row_upper)
    needed = ((rows * sign).highest(program.lower, program.upper) - limit)[rows.row]
    is_binary = program.is_integer & (program.lower == 0) & (program.upper == 1)
    is_loose = is_binary[rows.column] & (sign[rows.row] != 0) & (needed > 0)
    is_loose &= np.abs(rows.amount) > _LOOSE * needed
    amount = np.where(is_loose, np.copysign(needed, rows.amount), rows.amount)
    # Where the row binds with the binary at 1, its bound holds the big M too.
    shift = np.bincount(rows.row, (amount - rows.amount) * (sign[rows.row] * amount > 0), len(rows))
    return replace(
        program,
        rows=replace(rows, amount=amount),
        row_lower=program.row_lower + shift,
        row_upper=program.row_upper + shift,
    )


def scaled(program: LinearProgram, space: Space) -> Scaled:
    """Scales by powers of two, which bring each row's and each real column's entries to about 1."""
    loose, program = program.rows.amount, _with_tight_big_ms(program)
    rows, count = program.rows, len(program.costs)
    largest = np.zeros(len(rows))
    np.maximum.at(largest, rows.row, np.abs(rows.amount))
    kept = np.abs(rows.amount) >= _NEGLIGIBLE * largest[rows.row]
    row, column, amount = rows.row[kept], rows.column[kept], rows.amount[kept]

    sizes, of_columns = np.frexp(amount)[1], np.zeros(count, np.int64)
    for _ in range(_PASSES):
        of_rows = -_mean(row, sizes + of_columns[column], len(rows))
        of_columns = -_mean(column, sizes + of_rows[row], count) * ~program.is_integer
    units, row_units = np.ldexp(1.0, of_columns), np.ldexp(1.0, -of_rows)

    amount, lower, upper = (
        amount * units[column] / row_units[row],
        program.lower / units,
        program.upper / units,
    )
    true_costs = program.costs * units * (lower < upper)
    is_complete = covers(program, space)
    costs = _without_gaps(true_costs, (upper - lower).clip(max=np.inf if is_complete else _LIKELY_WIDTH))
    has_true_costs = np.array_equal(costs, true_costs)
    is_well_scaled = kept.all() and _is_well_scaled(row, np.abs(amount), lower[column], upper[column])
    # The digits that a big M has cost its row's bound do not come back when it is tightened.
    has_precise_bounds = (np.abs(loose) <= _WIDEST_SPREAD * np.abs(rows.amount)).all()
    is_reliable = has_true_costs and is_well_scaled and has_precise_bounds and is_complete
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
        program.least_gain * has_true_costs,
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
    # The median cost keeps its size, since the search compares the program's costs with the model's.
    narrowed[order] *= factors / factors[len(order) // 2 :][:1]
    return narrowed


def _is_well_scaled(row: Integers, sizes: Reals, lower: Reals, upper: Reals) -> bool:
    """Whether the rows suit the tolerances of the simplex method. All arguments are by entry."""
    terms, spans = sizes * np.maximum(np.abs(lower), np.abs(upper)), sizes * (upper - lower)
    widest = np.zeros(row.max(initial=0) + 1)
    np.maximum.at(widest, row, spans)
    has_big_m = ((spans > 0) & (_LARGEST_BIG_M * spans < widest[row])).any()
    return bool(not has_big_m and terms.max(initial=0) <= _WIDEST_SPREAD * sizes.min(initial=1))


def _resolution(program: LinearProgram, costs: Reals, widths: Reals) -> float:
    """A small share of what the cheapest step costs. A real with a wide range takes longer steps than 1."""
    if program.least_gain:
        return 0.1 * program.least_gain
    steps = np.where(program.is_integer, 1, np.maximum(np.minimum(1, widths), 1e-3 * widths))
    return 0.01 * float(np.abs(costs * steps)[costs != 0].min(initial=np.inf))


def _mean(owner: Integers, exponents: Integers, count: int) -> Integers:
    means = np.bincount(owner, exponents, count) / np.bincount(owner, minlength=count).clip(1)
    return np.asarray(np.rint(means), np.int64)
