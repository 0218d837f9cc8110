"""Hard rules and penalty terms as linear constraints: the one reading of them that all heuristics share.

A violation is written as a weighted sum of positive parts, `weight * max(0, sum)`. Each sum is a constraint,
`sum <= 0`. Its terms are sorted into multiples of a cell, tables in one cell (which are linear in the cell's
one-hot encoding), and the rest. Any rule can be read so, since a term that is not understood stays in the
rest. A consumer then bounds the rest, tabulates it further, or passes the rule over.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from mixanneal.analysis.arrays import Entries, Reals, joined, totals, unrolled
from mixanneal.analysis.cell_ranges import MOST_ENTRIES, CellRange
from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.linear_form import LinearForm, Stages, Terms, linear_form
from mixanneal.analysis.tabulation import Tabulator, point_entries
from mixanneal.compiler.lowering.formulas import (
    Formula,
    Integers,
    Known,
    Load,
    Operation,
    Select,
    Store,
    is_literal,
    known,
)
from mixanneal.compiler.lowering.operations import operate
from mixanneal.compiler.lowering.stages import Plan, RuleStage
from mixanneal.problem.records import record

SOFT = -1
"""In place of a rule instance, for a constraint whose violation is a term of the objective."""

# Larger limits tabulate more for every model. A heuristic that needs more asks for it with `over`.
_MOST_RANGES = 8
_LARGEST_RANGE = 2**17
"""In pairs of a cell and a value."""
_MOST_TERMS_KEPT = 2**20
"""A larger rule is read again when it is asked for, and not kept in memory."""


@record(eq=False)
class LinearConstraints:
    """Constraint k is `constant[k] + its terms <= 0`, and costs `weight[k]` for each unit of excess."""

    instance: Integers
    """The instance of a hard rule to whose violation it adds, or SOFT."""
    weight: Reals
    constant: Reals
    tolerance: Reals
    """By how much it may be exceeded while its rule still holds."""
    linear: Entries
    """Terms that are an amount times a cell's coordinate. Their values are 0, and mean nothing."""
    tabulated: Entries
    rest: Sequence[Terms] = ()

    def __len__(self) -> int:
        return len(self.constant)

    def relaxed(self) -> "LinearConstraints":
        """Weaker constraints without a rest: each of its terms is replaced by its lower bound."""
        constant = self.constant
        for terms in self.rest:
            bounds = terms.formula.bounds
            ends = np.where(terms.weight > 0, float(bounds.low), float(bounds.high))
            least = np.where(terms.weight == 0, 0, terms.weight * ends)
            constant = constant + totals(terms.owner, least, len(self))
        return replace(self, constant=constant, rest=())

    def over(self, tabulator: Tabulator) -> "LinearConstraints":
        """The same constraints, with all terms in one cell tabulated, and counted as the tabulator counts.

        Raises Unsuitable if such a term reads a cell outside the tabulator's range.
        """
        cell_range = tabulator.cell_range
        linear = _within(self.linear, cell_range)
        widths = np.full(len(linear.cell), cell_range.width)
        entry, value = unrolled(linear.value, widths, MOST_ENTRIES)
        amount = linear.amount[entry] * (value + cell_range.low)
        parts = [
            Entries(linear.owner[entry], linear.cell[entry], value, amount).take(amount != 0),
            _within(self.tabulated, cell_range).shifted(value=-cell_range.low),
        ]
        rest = []
        for terms in self.rest:
            try:
                parts.append(tabulator.entries(terms))
            except Unsuitable:
                rest.append(terms)
        return replace(self, linear=Entries.joined([]), tabulated=Entries.joined(parts), rest=rest)


def stacked(families: Sequence[LinearConstraints]) -> LinearConstraints:
    """The constraints of all the families, numbered in turn, with their entries merged and sorted."""
    numbered = list(zip(families, accumulate(map(len, families), initial=0), strict=False))
    return LinearConstraints(
        joined(family.instance for family in families),
        joined((family.weight for family in families), np.float64),
        joined((family.constant for family in families), np.float64),
        joined((family.tolerance for family in families), np.float64),
        Entries.joined([family.linear.shifted(owner=first) for family, first in numbered]).merged(),
        Entries.joined([family.tabulated.shifted(owner=first) for family, first in numbered]).merged(),
        [replace(terms, owner=terms.owner + first) for family, first in numbered for terms in family.rest],
    )


class ConstraintReader:
    """Reads a plan's rules as they are asked for, and remembers them."""

    def __init__(self, plan: Plan, stages: Stages, tabulators: Sequence[Tabulator], tolerance: float) -> None:
        self._stages, self._tolerance = stages, tolerance
        small = [tabulator for tabulator in tabulators if tabulator.cell_range.size <= _LARGEST_RANGE]
        self._tabulators = small[:_MOST_RANGES]
        firsts = accumulate((stage.rows for stage in plan.rules), initial=0)
        self._first_instance = dict(zip(plan.rules, firsts, strict=False))
        self._known: dict[RuleStage, list[LinearConstraints]] = {}

    def instances(self, rule: RuleStage) -> Integers:
        """The numbers of a rule's rows among the instances of all hard rules."""
        return self._first_instance[rule] + np.arange(rule.rows)

    def of_rule(self, rule: RuleStage) -> list[LinearConstraints]:
        """Families of constraints whose costs add up to the rule's violation, apart from the tolerance."""
        if rule in self._known:
            return self._known[rule]
        try:
            form = linear_form(rule.formula, rule.rows, self._stages)
            if form.constant.any():
                raise Unsuitable
            parts = [(terms, excess) for terms in form.families for excess in _excesses_of_terms(terms)]
        except Unsuitable:
            entire = Terms.of_rows(rule.formula, rule.rows)
            parts = [(entire, excess) for excess in _hinged(rule.formula) or [rule.formula]]
        instances = self.instances(rule)
        families = [self._family(excess, instances[terms.owner], terms.weight) for terms, excess in parts]
        if sum(map(_term_count, families)) <= _MOST_TERMS_KEPT:
            self._known[rule] = families
        return families

    def of_penalty(self, terms: Terms) -> list[LinearConstraints]:
        """Soft constraints whose costs add up to some terms. Raises Unsuitable if those may be negative."""
        soft = np.full(len(terms.owner), SOFT)
        return [self._family(excess, soft, terms.weight) for excess in _excesses_of_terms(terms)]

    def _family(self, excess: Formula, instance: Integers, weight: Reals) -> LinearConstraints:
        count = len(instance)
        try:
            form = linear_form(excess, count, self._stages)
        except Unsuitable:
            form = LinearForm(np.zeros(count), [Terms.of_rows(excess, count)])
        linear, tabulated, rest = [], [], []
        for terms in form.families:
            match terms.formula:
                case Load(store=Store(is_point=True), address=Known(values=cells, defined=None)):
                    cell = terms.per_row(cells)
                    linear.append(Entries(terms.owner, cell, np.zeros_like(cell), terms.weight))
                case _:
                    try:
                        tabulated.append(point_entries(terms, self._tabulators))
                    except Unsuitable:
                        rest.append(terms)
        tolerance = np.full(count, self._tolerance * excess.real)
        return LinearConstraints(
            instance,
            weight,
            form.constant,
            tolerance,
            Entries.joined(linear),
            Entries.joined(tabulated),
            rest,
        )


def excesses_of(formula: Formula) -> list[Formula]:
    """Formulas whose positive parts add up to this one. Raises Unsuitable if it may be negative."""
    if excesses := _hinged(formula):
        return excesses
    if formula.bounds.low < 0:
        raise Unsuitable
    return [formula]


def _excesses_of_terms(terms: Terms) -> list[Formula]:
    if (terms.weight <= 0).any():
        raise Unsuitable
    return excesses_of(terms.formula)


def _hinged(formula: Formula) -> list[Formula]:
    """The arguments of the positive parts, for the shapes in which the compiler writes a violation."""
    match formula:
        case Operation(name="excess", operands=(value, limit)):
            return [operate("add", value, operate("neg", limit))]
        case Operation(name="max", operands=(value, floor)) if _is_zero(floor) or _is_zero(value):
            return [value if _is_zero(floor) else floor]
        case Operation(name="==", operands=(count, zero)) if _is_zero(zero) and _is_count(count):
            return [operate("add", known(1), operate("neg", count))]
        case Operation(name="abs", operands=(value,)):
            return [value, operate("neg", value)]
        case Select(test=Operation(name="<", operands=(Known(), tested)), then=value, otherwise=floor):
            if tested is value and is_literal(floor, 0):  # a real that counts only beyond the tolerance
                is_distance = isinstance(value, Operation) and value.name == "abs"
                return _hinged(value) if is_distance else [value]
    return []


def _is_zero(formula: Formula) -> bool:
    return isinstance(formula, Known) and not formula.fallible and not formula.values.any()


def _is_count(formula: Formula) -> bool:
    return not formula.real and formula.bounds.low >= 0


def _within(entries: Entries, cell_range: CellRange) -> Entries:
    """With cells counted from the range's first. Raises Unsuitable if any is outside it."""
    entries = entries.shifted(cell=-cell_range.first)
    if entries.cell.min(initial=0) < 0 or entries.cell.max(initial=0) >= cell_range.count:
        raise Unsuitable
    return entries


def _term_count(family: LinearConstraints) -> int:
    return len(family.linear.owner) + len(family.tabulated.owner) + sum(len(t.owner) for t in family.rest)
