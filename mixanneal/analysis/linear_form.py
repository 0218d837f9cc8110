"""A formula as a weighted sum of terms, however the model nests its sums, lets and factors."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mixanneal.compiler.lowering.formulas import (
    Formula,
    Integers,
    Known,
    Load,
    Loop,
    Operation,
    Select,
    Store,
    is_literal,
    literal,
    take,
)
from mixanneal.compiler.lowering.operations import operate
from mixanneal.compiler.lowering.rows import filled, unroll
from mixanneal.compiler.lowering.stages import CellStage, Plan, StoreStage, SumStage
from mixanneal.problem.records import record

Reals = NDArray[np.float64]

EXACT_UP_TO = 2.0**50
_LARGEST_SUMMED = 1e280
"""A running sum of larger numbers could overflow where the objective itself does not."""
_WIDEST_SPREAD = 1e5
_WIDEST_GAP = 1e7
"""The ratio of any number of a table to the next smaller one."""
_RESIDUE = 1e-13
"""What is left of numbers that cancel, such as 0.1 + 0.2 - 0.3, counts as 0."""
_MOST_FAMILIES = 64
_MOST_TERMS = 2**24


class Unsuitable(Exception):
    """The model does not have the shape that a shortcut needs."""


def check_precision(numbers: Reals) -> None:
    """Deltas keep running sums in plain doubles, in which a huge term would leave its mark."""
    largest = max(numbers.max(initial=0), -numbers.min(initial=0))
    if largest * numbers.size < EXACT_UP_TO and (numbers == np.rint(numbers)).all():
        return
    sizes = np.abs(numbers[numbers != 0])
    if largest > _LARGEST_SUMMED or not largest <= _WIDEST_SPREAD * np.quantile(
        sizes[:: 1 + len(sizes) // 10_000], 0.1
    ):
        raise Unsuitable
    # A few small numbers among many huge ones may be all that a good point is made of.
    is_small = sizes < largest / _WIDEST_GAP
    small = np.sort(sizes[is_small & (sizes > _RESIDUE * min(1, largest))])
    if len(small) and (np.append(small[1:], sizes[~is_small].min()) > _WIDEST_GAP * small).any():
        raise Unsuitable


@record(eq=False)
class Terms:
    """Row k of the formula, times `weight[k]`, belongs to the sum `owner[k]`."""

    formula: Formula
    owner: Integers
    weight: Reals

    def of(self, formula: Formula, factor: Reals | float = 1.0) -> "Terms":
        is_one = isinstance(factor, float) and factor == 1
        return Terms(formula, self.owner, self.weight if is_one else self.weight * factor)

    def spread(self, formula: Formula, own_rows: Integers, its_rows: Integers) -> "Terms":
        return Terms(take(formula, its_rows), self.owner[own_rows], self.weight[own_rows])

    def per_row(self, values: Integers) -> Integers:
        return np.broadcast_to(values, len(self.owner))


@dataclass
class LinearForm:
    constant: Reals
    families: list[Terms] = field(default_factory=list)


def stages_by_store(plan: Plan) -> dict[Store, StoreStage]:
    return {stage.store: stage for stage in plan.stages if isinstance(stage, StoreStage)}


def linear_form(
    formula: Formula, rows: int, stages: dict[Store, StoreStage], *, trusting: bool = False
) -> LinearForm:
    """One sum per row of the formula. What may be undefined stays a term, whole, unless it is trusted."""
    form = LinearForm(np.zeros(rows))
    waiting = [Terms(formula, np.arange(rows), np.ones(rows))]
    for _ in range(16 * _MOST_FAMILIES):
        if not waiting:
            return form
        terms = waiting.pop()
        is_defined = trusting or not terms.formula.fallible
        if is_defined and not terms.weight.all():
            kept = np.flatnonzero(terms.weight)
            terms = terms.spread(terms.formula, kept, kept)
        if not len(terms.owner):
            continue
        if isinstance(terms.formula, Known) and is_defined:
            form.constant += np.bincount(terms.owner, terms.weight * terms.formula.values, rows)
        elif not is_defined or (parts := _parts(terms, stages)) is None:
            form.families.append(terms)
        else:
            waiting += parts
        if len(form.families) > _MOST_FAMILIES:
            break
    raise Unsuitable


def _parts(terms: Terms, stages: dict[Store, StoreStage]) -> list[Terms] | None:
    match terms.formula:
        case Operation(name="add" | "real", operands=operands):
            return [terms.of(operand) for operand in operands]
        case Operation(name="neg", operands=(operand,)):
            return [terms.of(operand, -1.0)]
        case Operation(name="div", operands=(operand, Known(values=divisor))):
            return [terms.of(operand, 1 / divisor)]
        case Select(test=Known(values=test), then=then, otherwise=otherwise):
            return [terms.of(then, 1.0 * (test != 0)), terms.of(otherwise, 1.0 * (test == 0))]
        case Select(test=test, then=Known() as then, otherwise=Known() as otherwise):
            truth = test if test.bounds.low >= 0 and test.bounds.high <= 1 and not test.real else _truth(test)
            return [terms.of(otherwise), terms.of(truth, 1.0 * then.values - otherwise.values)]
        case Loop(fold="sum", begin=begin, end=end, term=term):
            return [_unrolled(terms, term, terms.per_row(begin.values), terms.per_row(end.values))]
        case Load(store=store, address=Known(values=cells)):
            stage, cells = stages.get(store), terms.per_row(cells)
            if isinstance(stage, CellStage):
                return [terms.spread(stage.formula, np.arange(len(cells)), cells)]
            if isinstance(stage, SumStage) and isinstance(stage.owner, Known):
                return [_unrolled(terms, stage.formula, stage.begin[cells], stage.end[cells], stage.rows)]
    factor, rest = _factored(terms.formula)
    return None if rest is terms.formula else [terms.of(rest, factor)]


def _truth(test: Formula) -> Formula:
    return operate("!=", test, literal(0))


def _unrolled(terms: Terms, term: Formula, begin: Integers, end: Integers, rows: int = -1) -> Terms:
    """`rows` is how many the term has, if that is known: a sum of them all needs no copy."""
    if (end - begin).sum() > _MOST_TERMS:
        raise Unsuitable
    if len(begin) == 1 and begin[0] == 0 and end[0] == rows:
        return Terms(term, filled(terms.owner[0], rows), filled(terms.weight[0], rows))
    return terms.spread(term, *unroll(begin, end - begin))


def _factored(formula: Formula) -> tuple[Reals | float, Formula]:
    """The data that multiplies a formula, and the rest; the formula itself if there is none."""
    match formula:
        case Known() if not formula.fallible and not is_literal(formula, 1):
            return 1.0 * formula.values, literal(1)
        case Operation(name="mul", operands=(left, right)):
            (left_factor, left_rest), (right_factor, right_rest) = _factored(left), _factored(right)
            if left_rest is not left or right_rest is not right:
                return left_factor * right_factor, operate("mul", left_rest, right_rest)
        case Select(test=test, then=then, otherwise=otherwise) if is_literal(otherwise, 0):
            factor, rest = _factored(then)
            if rest is not then:
                return factor, operate("mul", _truth(test), rest)
    return 1.0, formula
