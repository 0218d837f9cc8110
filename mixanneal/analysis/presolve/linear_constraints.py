"""What the hard rules say about sums of one cell's terms, in the form that tightening needs."""

from contextlib import suppress

import numpy as np

from mixanneal.analysis.capped_sums import excesses_of
from mixanneal.analysis.dependencies import Incidence
from mixanneal.analysis.linear_form import Reals, Terms, Unsuitable, linear_form, stages_by_store
from mixanneal.analysis.tabulation import Tabulator, stretches
from mixanneal.compiler.encoding import Encoding
from mixanneal.compiler.lowering.formulas import Integers, Known, Load, Store
from mixanneal.compiler.lowering.rows import distinct_rows
from mixanneal.compiler.lowering.stages import Plan, RuleStage
from mixanneal.problem.records import record

_MOST_CHOICES = 2**17
_MOST_STRETCHES = 8
_MOST_READS = 2**18
"""Of a family of rules. Tightening with more would take longer than the search needs to find the same."""


@record()
class Entries:
    """Sum `limit[k]` holds `amount[k]` times `cell[k]` or, if there are values, while that has `value[k]`."""

    limit: Integers
    cell: Integers
    value: Integers
    amount: Reals

    def take(self, kept: np.ndarray) -> "Entries":
        return Entries(self.limit[kept], self.cell[kept], self.value[kept], self.amount[kept])


@record()
class Ceilings:
    """Sums that are at most 0 wherever the rules hold. Other terms are in the base, at their least."""

    instance: Integers
    base: Reals
    tolerance: Reals
    linear: Entries
    tabulated: Entries


def ceilings_of(plan: Plan, encoding: Encoding, incidence: Incidence, tolerance: float) -> Ceilings:
    reader = _Reader(plan, encoding, tolerance)
    first = 0
    for stage in plan.rules:
        begin, end = np.searchsorted(incidence.rule, [first, first + stage.rows])
        if 0 < end - begin <= _MOST_READS or stage.rows == 1 or isinstance(stage.formula, Known):
            with suppress(Unsuitable):
                reader.read(stage, first)
        first += stage.rows
    instance, base, tolerances = map(np.concatenate, zip(*reader.sums, strict=True))
    return Ceilings(instance, base, tolerances, _merged(reader.linear), _merged(reader.tabulated))


class _Reader:
    def __init__(self, plan: Plan, encoding: Encoding, tolerance: float) -> None:
        self._stages, self._tolerance = stages_by_store(plan), tolerance
        small = [stretch for stretch in stretches(encoding) if stretch.count * stretch.width <= _MOST_CHOICES]
        small.sort(key=lambda stretch: -stretch.count)
        self._tabulators = [Tabulator(stretch, self._stages) for stretch in small[:_MOST_STRETCHES]]
        self._count = 0
        self.sums: list[tuple[Integers, Reals, Reals]] = [(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))]
        self.linear: list[Entries] = []
        self.tabulated: list[Entries] = []

    def read(self, stage: RuleStage, first: int) -> None:
        """A violation that is a sum of parts, none of them negative, is 0 only if each is."""
        form = linear_form(stage.formula, stage.rows, self._stages)
        parts = form.families
        if form.constant.any() or not all(map(_is_never_negative, parts)):
            parts = [Terms(stage.formula, np.arange(stage.rows), np.ones(stage.rows))]
        for terms in parts:
            for excess in excesses_of(terms.formula):
                form = linear_form(excess, len(terms.owner), self._stages)
                base = form.constant + sum(
                    self._least_of_rest(family, len(terms.owner)) for family in form.families
                )
                self.sums.append(
                    (terms.owner + first, base, np.full(len(base), self._tolerance * excess.real))
                )
                self._count += len(base)

    def _least_of_rest(self, terms: Terms, count: int) -> Reals | float:
        """Lists terms that are in one cell each. Of others it returns the least that they add to each sum."""
        formula, limit = terms.formula, terms.owner + self._count
        match formula:
            case Load(store=Store(is_point=True), address=Known(values=cells, defined=None)):
                cell = terms.per_row(cells)
                self.linear.append(Entries(limit, cell, np.zeros_like(cell), terms.weight))
                return 0.0
        for tabulator in self._tabulators:
            with suppress(Unsuitable):
                found, stretch = tabulator.amounts(terms), tabulator.stretch
                cell, value = found.cell + stretch.first, found.value + stretch.low
                self.tabulated.append(Entries(found.owner + self._count, cell, value, found.amount))
                return 0.0
        ends = np.where(terms.weight > 0, float(formula.bounds.low), float(formula.bounds.high))
        least = np.where(terms.weight == 0, 0, terms.weight * ends)
        return np.bincount(terms.owner, least, count).astype(np.float64)


def _is_never_negative(terms: Terms) -> bool:
    try:
        excesses_of(terms.formula)
    except Unsuitable:
        return False
    return bool((terms.weight > 0).all())


def _merged(found: list[Entries]) -> Entries:
    """One entry for each limit, cell and value, in that order."""
    nothing = np.zeros(0, np.int64)
    columns = [(nothing,) * 4, *((e.limit, e.cell, e.value, e.amount) for e in found)]
    limit, cell, value, amount = map(np.concatenate, zip(*columns, strict=True))
    sample, which = distinct_rows([limit, cell, value], len(limit))
    merged = Entries(
        limit[sample], cell[sample], value[sample], np.bincount(which, amount).astype(np.float64)
    )
    return merged.take(merged.amount != 0)
