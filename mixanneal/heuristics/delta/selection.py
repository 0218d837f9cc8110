"""Deltas: parts of a plan whose structure lets the kernel price moves far faster than term by term.

They are found in the lowered plan, by what its tables hold, so names, the order of factors, transposed
tables and intermediate lets make no difference. The rest of the model stays in the plan.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mixanneal.analysis.linear_form import (
    EXACT_UP_TO,
    LinearForm,
    Reals,
    Terms,
    Unsuitable,
    linear_form,
    stages_by_store,
)
from mixanneal.analysis.tabulation import Tabulator, stretches
from mixanneal.compiler.encoding import Encoding
from mixanneal.compiler.lowering.folds import Folds, Groups
from mixanneal.compiler.lowering.formulas import Formula, Known, known
from mixanneal.compiler.lowering.operations import operate
from mixanneal.compiler.lowering.stages import Plan
from mixanneal.heuristics.delta.gain_table import PairData, PairSum, pair_table, parts_within
from mixanneal.heuristics.delta.heads_and_tails import HeadsAndTailsData, cascade
from mixanneal.heuristics.delta.limits import LimitData, limits
from mixanneal.heuristics.delta.tours import TourData, tour, tour_parts
from mixanneal.problem.records import record

_FEWEST_CELLS = 4
_MOST_STRETCHES_TRIED = 4


@record()
class Deltas:
    objective: PairData | TourData | HeadsAndTailsData
    """Prices part of the first objective."""
    rest_floor: float
    """The least that the rest of that objective can be."""
    is_whole_objective: bool
    limits: LimitData | None


def with_deltas(plan: Plan, encoding: Encoding) -> tuple[Plan, Deltas | None]:
    """The plan without what the shortcuts take over."""
    stages, objective = stages_by_store(plan), plan.objectives[0] if plan.objectives else known(0)
    large = sorted((s for s in stretches(encoding) if s.count >= _FEWEST_CELLS), key=lambda s: -s.count)
    if not large or (not objective.real and objective.bounds.size > EXACT_UP_TO):
        return plan, None
    with suppress(Unsuitable), np.errstate(all="ignore"):
        form = linear_form(objective, 1, stages)
        for stretch in large[:_MOST_STRETCHES_TRIED]:
            with suppress(Unsuitable):
                return _taken_over(plan, form, Tabulator(stretch, stages))
    return plan, None


def _taken_over(plan: Plan, form: LinearForm, tabulator: Tabulator) -> tuple[Plan, Deltas]:
    priced, taken = _objective_shortcut(form.families, tabulator)
    folds = Folds()
    rest = [_total(terms, folds) for terms in form.families if terms not in taken]
    remainder = operate("add", known(_whole_if_possible(form.constant)), *rest)
    has_limits = isinstance(priced, PairData) and (not rest or remainder.bounds.low > -EXACT_UP_TO)
    caps = limits(plan, tabulator) if has_limits else None
    if not taken and (rest or caps is None):
        raise Unsuitable
    objectives = (remainder, *plan.objectives[1:]) if plan.objectives else ()
    plan = replace(plan, stages=(*plan.stages, *folds.stages), objectives=objectives).pruned()
    return plan, Deltas(priced, remainder.bounds.low, isinstance(remainder, Known), caps)


def _objective_shortcut(
    families: list[Terms], tabulator: Tabulator
) -> tuple[PairData | TourData | HeadsAndTailsData, list[Terms]]:
    for terms in families:
        with suppress(Unsuitable):
            return cascade(terms, tabulator), [terms]
    stretch, parts = tabulator.stretch, list(parts_within(families, tabulator))
    for chosen in tour_parts(stretch, parts):
        with suppress(Unsuitable):
            return tour(PairSum(stretch, chosen)), [part.terms for part in chosen]
    return pair_table(PairSum(stretch, parts)), [part.terms for part in parts]


def _total(terms: Terms, folds: Folds) -> Formula:
    weight = _whole_if_possible(terms.weight)
    term = terms.formula if (weight == 1).all() else operate("mul", terms.formula, known(weight))
    return term if len(weight) == 1 else folds.total(term, Groups(terms.owner, 1, 1))


def _whole_if_possible(numbers: Reals) -> np.ndarray:
    is_whole = (numbers == np.rint(numbers)).all() and np.abs(numbers).max() < EXACT_UP_TO
    return numbers.astype(np.int64) if is_whole else numbers
