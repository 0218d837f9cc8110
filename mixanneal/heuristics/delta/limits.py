"""Rules that cap a sum of terms in one small variable each: their penalty is known without a proposal."""

from contextlib import suppress

import numpy as np

from mixanneal.analysis.capped_sums import excesses_of
from mixanneal.analysis.linear_form import Reals, Terms, Unsuitable, check_precision, linear_form
from mixanneal.analysis.tabulation import Amounts, Stretch, Tabulator
from mixanneal.compiler.lowering.formulas import Formula, Integers, known
from mixanneal.compiler.lowering.operations import operate
from mixanneal.compiler.lowering.rows import distinct_rows, starts_of
from mixanneal.compiler.lowering.stages import Plan, RuleStage
from mixanneal.kernel.delta import Limits
from mixanneal.problem.records import record

_MOST_LIMITS_PER_VALUE = 8


@record()
class Cap:
    """Limits of one shape. Each adds `max(0, base + its amounts)` to the violation of a rule instance."""

    instance: Integers
    base: Reals
    amounts: list[Amounts]


@record()
class LimitData:
    """kernel/shortcuts/limits.pxd explains the arrays."""

    stretch: Stretch
    complete: bool
    instance: np.ndarray
    base: Reals
    first_entry: np.ndarray
    limit: np.ndarray
    amount: Reals
    depth: int
    bucket_limit: np.ndarray
    bucket_amount: Reals

    def open(self) -> Limits:
        return Limits(self)


def caps_of(stage: RuleStage, tabulator: Tabulator) -> list[Cap]:
    """Caps whose sum is the stage's violation, tolerance aside. Instances count from the stage's first."""
    form = linear_form(stage.formula, stage.rows, tabulator.stages)
    if form.constant.any():
        raise Unsuitable
    return [
        _cap(terms, excess, tabulator) for terms in form.families for excess in excesses_of(terms.formula)
    ]


def _cap(terms: Terms, excess: Formula, tabulator: Tabulator) -> Cap:
    if (terms.weight <= 0).any():
        raise Unsuitable
    form = linear_form(operate("mul", excess, known(terms.weight)), len(terms.owner), tabulator.stages)
    amounts = [tabulator.amounts(family) for family in form.families]
    check_precision(np.concatenate([[], *(each.amount for each in amounts)]))
    return Cap(terms.owner, form.constant, amounts)


def limits(plan: Plan, tabulator: Tabulator) -> LimitData | None:
    stretch = tabulator.stretch
    instances, bases, columns = [], [], []
    first_instance = count = covered = 0
    for stage in plan.rules:
        with suppress(Unsuitable):
            for cap in caps_of(stage, tabulator):
                instances.append(cap.instance + first_instance)
                bases.append(cap.base)
                columns += [
                    (a.cell * stretch.width + a.value, a.owner + count, a.amount) for a in cap.amounts
                ]
                count += len(cap.base)
            covered += 1
        first_instance += stage.rows
    if not columns:
        return None
    slot, limit, amount = map(np.concatenate, zip(*columns, strict=True))
    sample, which = distinct_rows([slot, limit], len(slot))
    slot, limit, amount = slot[sample], limit[sample], np.bincount(which, amount).astype(np.float64)
    return LimitData(
        stretch,
        covered == len(plan.rules),
        np.concatenate(instances).astype(np.int32),
        np.concatenate(bases),
        starts_of(slot, stretch.count * stretch.width).astype(np.int32),
        limit.astype(np.int32),
        amount,
        *_by_bucket(stretch, slot, limit, amount),
    )


def _by_bucket(
    stretch: Stretch, slot: Integers, limit: Integers, amount: Reals
) -> tuple[int, np.ndarray, Reals]:
    """The dense form, if each limit counts the cells of one value alone; else a depth of 0."""
    value = slot % stretch.width
    sample, which = distinct_rows([value, limit], len(slot))
    starts = starts_of(value[sample], stretch.width)
    depth = int(np.diff(starts).max())
    if len(sample) > len(np.unique(limit)) or depth > _MOST_LIMITS_PER_VALUE:
        return 0, np.zeros(0, np.int32), np.zeros(0)
    layer = which - starts[value]
    limits, amounts = (
        np.zeros((stretch.width, depth), np.int32),
        np.zeros((stretch.count * stretch.width, depth)),
    )
    limits[value, layer], amounts[slot, layer] = limit, amount
    return depth, limits, amounts
