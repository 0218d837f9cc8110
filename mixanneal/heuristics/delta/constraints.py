"""Linear constraints over a gain table's cells, laid out so that a move's penalty needs no proposal."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mixanneal.analysis.analysis import Analysis
from mixanneal.analysis.arrays import Reals
from mixanneal.analysis.cell_ranges import CellRange
from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.linear_constraints import LinearConstraints, stacked
from mixanneal.analysis.tabulation import Tabulator
from mixanneal.compiler.lowering.formulas import Integers, Numbers
from mixanneal.compiler.lowering.rows import distinct_rows, starts_of
from mixanneal.heuristics.delta.precision import check_precision
from mixanneal.heuristics.delta.tuning import DEEPEST_BUCKET
from mixanneal.kernel.delta import ConstraintTable
from mixanneal.problem.records import record


@record()
class ConstraintTableData:
    """kernel/delta/constraint_table.pxd explains the arrays."""

    cell_range: CellRange
    complete: bool
    instance: Numbers
    base: Reals
    first_entry: Numbers
    constraint: Numbers
    amount: Reals
    depth: int
    bucket_constraint: Numbers
    bucket_amount: Reals

    def open(self) -> ConstraintTable:
        return ConstraintTable(self)


def constraint_table(analysis: Analysis, tabulator: Tabulator) -> ConstraintTableData | None:
    """For the rules whose terms each read one cell of the tabulator's range. None if there are none."""
    cell_range, rules = tabulator.cell_range, []
    for rule in analysis.plan.rules:
        with suppress(Unsuitable):
            rules.append([_weighted(each.over(tabulator)) for each in analysis.constraints.of_rule(rule)])
    constraints = stacked([family for families in rules for family in families])
    entries = constraints.tabulated
    if not len(entries.owner):
        return None
    slot = entries.cell * cell_range.width + entries.value
    order = np.argsort(slot, kind="stable")
    slot, constraint, amount = slot[order], entries.owner[order], entries.amount[order]
    return ConstraintTableData(
        cell_range,
        len(rules) == len(analysis.plan.rules),
        constraints.instance.astype(np.int32),
        constraints.constant,
        starts_of(slot, cell_range.size).astype(np.int32),
        constraint.astype(np.int32),
        amount,
        *_by_bucket(cell_range, slot, constraint, amount),
    )


def _weighted(family: LinearConstraints) -> LinearConstraints:
    """With the weights multiplied in. Raises Unsuitable unless the kernel can keep the sums."""
    if family.rest:
        raise Unsuitable
    entries = replace(
        family.tabulated, amount=family.tabulated.amount * family.weight[family.tabulated.owner]
    )
    check_precision(entries.amount)
    return replace(
        family, weight=np.ones(len(family)), constant=family.constant * family.weight, tabulated=entries
    )


def _by_bucket(
    cell_range: CellRange, slot: Integers, constraint: Integers, amount: Reals
) -> tuple[int, Numbers, Reals]:
    """The dense form, if each constraint counts the cells of one value alone; else a depth of 0."""
    value = slot % cell_range.width
    sample, which = distinct_rows([value, constraint], len(slot))
    starts = starts_of(value[sample], cell_range.width)
    depth = int(np.diff(starts).max())
    if len(sample) > len(np.unique(constraint)) or depth > DEEPEST_BUCKET:
        return 0, np.zeros(0, np.int32), np.zeros(0)
    layer = which - starts[value]
    constraints, amounts = np.zeros((cell_range.width, depth), np.int32), np.zeros((cell_range.size, depth))
    constraints[value, layer], amounts[slot, layer] = constraint, amount
    return depth, constraints, amounts
