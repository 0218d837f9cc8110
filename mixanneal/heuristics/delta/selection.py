"""Delta evaluation: picks the part of an objective whose changes the kernel can find from its structure.

Such parts are recognised by what the plan's tables hold, so names, the order of factors, transposed tables
and intermediate lets make no difference. The rest of the model stays in the plan, for the generated code.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mixanneal.analysis.analysis import Analysis
from mixanneal.analysis.arrays import EXACT_UP_TO, Reals
from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.linear_form import Terms
from mixanneal.analysis.tabulation import Tabulator
from mixanneal.compiler.lowering.folds import Folds, Groups
from mixanneal.compiler.lowering.formulas import Formula, Known, Numbers, known
from mixanneal.compiler.lowering.operations import operate
from mixanneal.compiler.lowering.stages import Plan
from mixanneal.heuristics.delta.constraints import ConstraintTableData, constraint_table
from mixanneal.heuristics.delta.gain_table import GainTableData, gain_table
from mixanneal.heuristics.delta.heads_and_tails import HeadsAndTailsData, heads_and_tails
from mixanneal.heuristics.delta.pairwise import PairwiseSum, parts_within
from mixanneal.heuristics.delta.tours import TourData, tour, tour_parts
from mixanneal.heuristics.delta.tuning import FEWEST_CELLS, MOST_RANGES_TRIED
from mixanneal.problem.records import record

DeltaData = GainTableData | TourData | HeadsAndTailsData


@record()
class Deltas:
    objective: DeltaData
    """Evaluates part of the first objective."""
    rest_floor: float
    """The least that the rest of that objective can be."""
    covers_objective: bool
    """Whether that rest is a constant."""
    constraints: ConstraintTableData | None


def with_deltas(analysis: Analysis) -> tuple[Plan, Deltas | None]:
    """The plan without the terms that a delta takes over, and that delta."""
    plan = analysis.plan
    if any(not each.real and each.bounds.size > EXACT_UP_TO for each in plan.objectives[:1]):
        return plan, None
    for tabulator in analysis.tabulators[:MOST_RANGES_TRIED]:
        if tabulator.cell_range.count >= FEWEST_CELLS:
            with suppress(Unsuitable), np.errstate(all="ignore"):
                return _taken_over(analysis, tabulator)
    return plan, None


def _taken_over(analysis: Analysis, tabulator: Tabulator) -> tuple[Plan, Deltas]:
    plan, form, folds = analysis.plan, analysis.objective, Folds()
    delta, taken = _objective_delta(form.families, tabulator)
    rest = [_total(terms, folds) for terms in form.families if terms not in taken]
    remainder = operate("add", known(_integer_if_possible(form.constant)), *rest)
    can_screen = isinstance(delta, GainTableData) and (not rest or remainder.bounds.low > -EXACT_UP_TO)
    constraints = constraint_table(analysis, tabulator) if can_screen else None
    if not taken and (rest or constraints is None):
        raise Unsuitable
    objectives = (remainder, *plan.objectives[1:]) if plan.objectives else ()
    plan = replace(plan, stages=(*plan.stages, *folds.stages), objectives=objectives).pruned()
    return plan, Deltas(delta, remainder.bounds.low, isinstance(remainder, Known), constraints)


def _objective_delta(families: list[Terms], tabulator: Tabulator) -> tuple[DeltaData, list[Terms]]:
    """The most special delta that suits, and the families of terms that it evaluates."""
    for terms in families:
        with suppress(Unsuitable):
            return heads_and_tails(terms, tabulator), [terms]
    cell_range, parts = tabulator.cell_range, list(parts_within(families, tabulator))
    for chosen in tour_parts(cell_range, parts):
        with suppress(Unsuitable):
            return tour(PairwiseSum(cell_range, chosen)), [part.terms for part in chosen]
    return gain_table(PairwiseSum(cell_range, parts)), [part.terms for part in parts]


def _total(terms: Terms, folds: Folds) -> Formula:
    weight = _integer_if_possible(terms.weight)
    term = terms.formula if (weight == 1).all() else operate("mul", terms.formula, known(weight))
    return term if len(weight) == 1 else folds.total(term, Groups(terms.owner, 1, 1))


def _integer_if_possible(numbers: Reals) -> Numbers:
    are_integers = (numbers == np.rint(numbers)).all() and np.abs(numbers).max() < EXACT_UP_TO
    return numbers.astype(np.int64) if are_integers else numbers
