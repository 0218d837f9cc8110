"""A plan as a mixed-integer linear program, with the helpers that a modeller would add by hand.

Maxima get a column above their parts, conditions a big M, and comparisons a switch. The program only proposes
points, which the compiled model judges; so undefined values are disregarded here.
"""

from contextlib import suppress
from functools import partial

import numpy as np

from mixanneal.analysis.affine import Affine, LinearProgram, check_size, stacked
from mixanneal.analysis.capped_sums import excesses_of
from mixanneal.analysis.columns import Columns
from mixanneal.analysis.linear_form import Terms, Unsuitable, linear_form, stages_by_store
from mixanneal.analysis.tabulation import Amounts, Tabulator, stretches
from mixanneal.compiler.encoding import Encoding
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
    known,
    literal,
    loads,
    nodes,
    take,
)
from mixanneal.compiler.lowering.operations import logical_not, operate, select
from mixanneal.compiler.lowering.rows import unroll
from mixanneal.compiler.lowering.stages import MinStage, Plan, RecurrenceStage, StoreStage
from mixanneal.kernel.core import CellKind, Space

_MOST_STRETCHES = 8
_MOST_FAMILIES = 400
_TANGENTS = 9
_STRICTNESS = 1e-5
"""By how much one real is taken to be less than another."""
_VAST, _ENDLESS = 1e12, 1e15
"""From the first on a bound may stand for none, and from the second on it is taken to."""
_HEADROOM = 1e3
"""Such a variable is taken to stay within this times the largest datum times the largest other bound."""


def linear_program(plan: Plan, encoding: Encoding) -> LinearProgram | None:
    """None unless all that reads a real has a linear form. Other parts are left out if they have none."""
    with suppress(Unsuitable), np.errstate(all="ignore"):
        return _Lineariser(plan, encoding).program()
    return None


class _Lineariser:
    def __init__(self, plan: Plan, encoding: Encoding) -> None:
        self._plan, self._stages = plan, stages_by_store(plan)
        self._columns = Columns(_boxed(encoding.space, plan))
        self._is_real = encoding.space.kinds() == CellKind.REAL
        largest = sorted(stretches(encoding), key=lambda stretch: -stretch.count)[:_MOST_STRETCHES]
        self._tabulators = [Tabulator(stretch, self._stages) for stretch in largest]
        self._recurrences: dict[Store, Affine] = {}
        self._families = 0
        self._is_exact, self._is_curved, self._takes_tangents = True, False, False

    def program(self) -> LinearProgram:
        for stage in self._plan.rules:
            try:
                self._hold(stage.formula, Affine.of_data(np.zeros(stage.rows)))
            except Unsuitable:
                self._leave_out(stage.formula)
        self._takes_tangents = True
        formula = self._plan.objectives[0] if self._plan.objectives else literal(0)
        objective = Affine.of_data(np.zeros(1))
        for terms in linear_form(formula, 1, self._stages, trusting=True).families:
            try:
                objective += self._total(terms, 1)
            except Unsuitable:
                self._leave_out(terms.formula)
        is_exact = self._is_exact and not self._is_curved
        return self._columns.program(objective, is_exact, self._is_curved, is_exact and not formula.real)

    def _leave_out(self, formula: Formula) -> None:
        self._is_exact = False
        for load in (load for each in _behind([formula], self._stages) for load in loads(each)):
            if load.store.is_point and load.real and self._is_real[load.watched].any():
                raise Unsuitable

    def _hold(self, violation: Formula, waived: Affine) -> None:
        """Rows that keep a violation at 0, wherever the count that waives it is 0."""
        self._count_family()
        rows = len(waived)
        match violation:
            case Operation(name="add" | "real", operands=parts):
                for part in parts:
                    self._hold(part, waived)
            case Loop(fold="sum" | "min" as fold, begin=begin, end=end, term=term):
                owner, own = _unrolled(begin.values, end.values, rows)
                passed_over = self._columns.one_of_each(owner, rows) * -1.0 + 1.0 if fold == "min" else 0.0
                self._hold(take(term, own), waived.take(owner) + passed_over)
            case Select(test=test, then=Operation(name="add" | "min") as joint) if _is_lazy(joint, test):
                self._hold(joint, waived)
            case Select(test=Operation(name="defined"), then=then):
                self._hold(then, waived)
            case Operation(name="min", operands=(first, second)):
                first, second = (second, first) if _is_truth(second) else (first, second)
                if _is_truth(first):
                    self._hold(second, waived - self._above(first, rows) + 1.0)
                else:
                    switch = self._columns.switches(rows)
                    self._hold(first, waived + switch)
                    self._hold(second, waived - switch + 1.0)
            case Select(test=Operation(name="<", operands=(Known(), over)), then=then) if over is then:
                self._cap_excesses(violation, waived)
            case Select(test=test, then=then, otherwise=otherwise):
                for branch, taken in ((then, _truth(test)), (otherwise, logical_not(test))):
                    if not is_literal(branch, 0):
                        self._hold(branch, waived - self._above(taken, rows) + 1.0)
            case _:
                self._cap_excesses(violation, waived)

    def _cap_excesses(self, violation: Formula, waived: Affine) -> None:
        for excess in excesses_of(violation):
            self._columns.cap(self._above(excess, len(waived)), waived)

    def _above(self, formula: Formula, rows: int, sign: int = 1) -> Affine:
        """At least the formula times the sign, and equal to that where its helpers are at their best."""
        form = linear_form(formula, rows, self._stages, trusting=True)
        total = Affine.of_data(sign * form.constant)
        for terms in form.families:
            total += self._total(terms.of(terms.formula, float(sign)), rows)
        return total

    def _total(self, terms: Terms, rows: int) -> Affine:
        self._count_family()
        check_size(len(terms.owner))
        if isinstance(load := terms.formula, Load) and isinstance(load.address, Known):
            cells, stage = terms.per_row(load.address.values), self._stages.get(load.store)
            if load.store.is_point:
                return (Affine.of_columns(cells) * terms.weight).summed(terms.owner, rows)
            if isinstance(stage, RecurrenceStage):
                return (self._recurrence(stage).take(cells) * terms.weight).summed(terms.owner, rows)
        with suppress(Unsuitable):
            found, held = self._tabulated(terms)
            return (held * found.amount).summed(found.owner, rows)
        total = Affine.of_data(np.zeros(rows))
        for sign in (1, -1):
            if len(own := np.flatnonzero(sign * terms.weight > 0)):
                bound = self._helper_above(take(terms.formula, own), len(own), sign)
                total += (bound * (sign * terms.weight[own])).summed(terms.owner[own], rows)
        return total

    def _tabulated(self, terms: Terms) -> tuple[Amounts, Affine]:
        """For terms in one discrete cell each: what each value brings, and whether the cell has it."""
        for tabulator in self._tabulators:
            with suppress(Unsuitable):
                found, stretch = tabulator.amounts(terms), tabulator.stretch
                return found, self._columns.has_value(found.cell + stretch.first, found.value + stretch.low)
        raise Unsuitable

    def _helper_above(self, formula: Formula, rows: int, sign: int) -> Affine:
        above = partial(self._above, rows=rows, sign=sign)
        match formula, sign:
            case Operation(name="min", operands=(value, Known() as cap)), _ if self._stays_below(
                value, cap, rows
            ):
                return above(value)
            case (Operation(name="max", operands=parts), 1) | (Operation(name="min", operands=parts), -1):
                return self._greatest(list(map(above, parts)))
            case Operation(name="max" | "min" as name, operands=(left, right)), _:
                is_left = operate("<=", right, left) if name == "max" else operate("<=", left, right)
                return above(select(is_left, left, right))
            case Operation(name="abs", operands=(value,)), _:
                return above(operate("max", value, operate("neg", value)))
            case Operation(name="excess"), _:
                return above(operate("max", *excesses_of(formula), literal(0)))
            case Operation(name="square", operands=(value,)), 1 if self._takes_tangents:
                return self._tangents(value, rows)
            case Operation(name="mul", operands=(left, right)), _ if _is_truth(left) or _is_truth(right):
                test, value = (left, right) if _is_truth(left) else (right, left)
                return self._either(test, above(value), above(literal(0)))
            case Operation(name="<" | "<=" | "==" | "!=" as relation, operands=(left, right)), _:
                return self._compared(left, relation, right, rows, sign)
            case Select(test=Operation(name="<", operands=(Known() as margin, over)), then=then), 1 if (
                over is then and is_literal(formula.parts()[2], 0) and margin.bounds.size <= _STRICTNESS
            ):
                return above(operate("max", over, literal(0)))
            case Select(then=then, otherwise=Known(literal=True, defined=np.ndarray())), _:
                return above(then)
            case (
                (
                    Select(test=Operation(name="defined"), then=value)
                    | Operation(name="within", operands=(value, _))
                ),
                _,
            ):
                return above(value)
            case Select(test=test, then=then, otherwise=otherwise), _:
                return self._either(test, above(then), above(otherwise))
            case Loop(fold="min", begin=begin, end=end, term=term), _:
                return self._above_least(term, *_unrolled(begin.values, end.values, rows), rows, sign)
            case Load(address=Known(values=cells)), _:
                if isinstance(stage := self._stages.get(formula.store), MinStage):
                    ends = stage.starts[cells], stage.starts[cells + 1]
                    return self._above_least(stage.formula, *_unrolled(*ends, rows), rows, sign)
            case Load() as load, _ if not isinstance(load.address, Known):
                return self._above_picked(load, rows, sign)
        raise Unsuitable

    def _compared(self, left: Formula, relation: str, right: Formula, rows: int, sign: int) -> Affine:
        above = partial(self._above, rows=rows)
        if relation == "==":
            return above(operate("!=", left, right), sign=-sign) + float(sign)
        if relation == "!=" and is_literal(right, 0) and left.bounds.low >= 0:
            return above(left if _is_truth(left) else operate("<", right, left), sign=sign)
        if relation == "!=" and _is_truth(left) and _is_truth(right):
            return above(select(left, logical_not(right), right), sign=sign)
        if relation == "!=":
            return above(operate("add", operate("<", left, right), operate("<", right, left)), sign=sign)
        if sign < 0:
            return self._compared(right, "<" if relation == "<=" else "<=", left, rows, 1) + -1.0
        strictness = (_STRICTNESS if left.real else 1.0) * (relation == "<=")
        return self._columns.switch_for(above(right) + above(left, sign=-1) + strictness)

    def _either(self, test: Formula, then: Affine, otherwise: Affine) -> Affine:
        columns, rows = self._columns, len(then)
        lows, highs = [*map(columns.lowest, (then, otherwise))], [*map(columns.highest, (then, otherwise))]
        helper = columns.helpers(np.minimum(*lows), np.maximum(*highs))
        for k, (branch, taken) in enumerate(((then, _truth(test)), (otherwise, logical_not(test)))):
            # Where the other branch is taken, the helper is at least that one's lowest.
            reach = (highs[k] - lows[1 - k]).clip(0)
            if (highs[k] > np.minimum(*lows)).any():
                relief = (self._above(taken, rows) + -1.0) * reach if reach.any() else 0.0
                columns.cap(branch - helper + relief)
        return helper

    def _greatest(self, parts: list[Affine]) -> Affine:
        rows = len(parts[0])
        return self._columns.above_all(stacked(parts), np.tile(np.arange(rows), len(parts)), rows)

    def _above_least(self, term: Formula, owner: Integers, own: Integers, rows: int, sign: int) -> Affine:
        parts = self._above(take(term, own), len(own), sign)
        if sign < 0:
            return self._columns.above_all(parts, owner, rows)
        return self._columns.above_chosen(parts, self._columns.one_of_each(owner, rows), owner, rows)

    def _above_picked(self, load: Load, rows: int, sign: int) -> Affine:
        """A cell of an array that one discrete cell picks."""
        address = operate("add", load.address, known(1))  # since a table leaves out what is 0
        picked, held = self._tabulated(Terms(address, np.arange(rows), np.ones(rows)))
        cells = picked.amount.astype(np.int64) - 1
        parts = self._above(Load(load.bounds, load.store, known(cells), cells), len(cells), sign)
        return self._columns.above_chosen(parts, held, picked.owner, rows)

    def _stays_below(self, value: Formula, cap: Known, rows: int) -> bool:
        """As a variable with a step does, which is capped against rounding alone."""
        if [load.store.is_point for load in loads(value)] != [True]:
            return False
        return bool(
            (self._columns.highest(self._above(value, rows)) <= cap.values + 1e-9 * abs(cap.values)).all()
        )

    def _tangents(self, value: Formula, rows: int) -> Affine:
        self._is_curved = True
        rising, falling = self._above(value, rows), self._above(value, rows, -1)
        touching = np.linspace(-self._columns.highest(falling), self._columns.highest(rising), _TANGENTS)
        lines = [rising * (2 * at.clip(0)) + falling * (2 * (-at).clip(0)) + -(at**2) for at in touching]
        return self._greatest([*lines, Affine.of_data(np.zeros(rows))])

    def _recurrence(self, stage: RecurrenceStage) -> Affine:
        """Each cell in terms of the point. Every round writes in twice as many steps as the one before."""
        if stage.store in self._recurrences:
            return self._recurrences[stage.store]
        form = linear_form(stage.formula, stage.rows, self._stages, trusting=True)
        cells, earlier = Affine.of_data(form.constant), Affine.of_data(np.zeros(stage.rows))
        for terms in form.families:
            match terms.formula:
                case Load(store=stage.store, address=Known(values=read)):
                    earlier += Affine(earlier.constant, terms.owner, terms.per_row(read), terms.weight)
                case formula if any(load.store is stage.store for load in loads(formula)):
                    raise Unsuitable
                case _:
                    total = self._total(terms, stage.rows)
                    if len((total + self._total(terms.of(formula, -1.0), stage.rows)).merged().row):
                        raise Unsuitable  # it has helpers, which bound it from one side only
                    cells += total
        for _ in range(stage.rows.bit_length()):
            cells = (cells + earlier.with_columns(cells)).merged()
            earlier = earlier.with_columns(earlier).merged()
        self._recurrences[stage.store] = cells
        return cells

    def _count_family(self) -> None:
        """Nested conditions are written out in both senses, which doubles them at each level."""
        self._families += 1
        if self._families > _MOST_FAMILIES:
            raise Unsuitable


def _behind(formulas: list[Formula], stages: dict[Store, StoreStage]) -> list[Formula]:
    """These formulas, and those of all the stages that they depend on."""
    found, seen = list(formulas), set()
    for formula in found:
        for load in loads(formula):
            if not load.store.is_point and load.store not in seen:
                seen.add(load.store)
                found += stages[load.store].formulas()
    return found


def _boxed(space: Space, plan: Plan) -> Space:
    """With nearer bounds for those that dwarf the model's other numbers. As big Ms they would swamp those."""
    lower, upper = space.bounds()
    bounds = np.abs(np.append(lower, upper))
    if bounds.max(initial=0) < _VAST:
        return space
    # The objective's weights are passed over, as they say nothing of how far a variable goes.
    stages = stages_by_store(plan)
    terms = [
        t.formula for each in plan.objectives for t in linear_form(each, 1, stages, trusting=True).families
    ]
    formulas = _behind([*terms, *(stage.formula for stage in plan.rules)], stages)
    data = [node.bounds.size for formula in formulas for node in nodes(formula) if isinstance(node, Known)]
    datum = max([1, *(size for size in data if size < _ENDLESS)])
    amount = bounds[bounds < min(bounds.max(), _ENDLESS)].max(initial=space.size)
    reach = np.ceil(_HEADROOM * datum * amount)
    centre, far = np.clip(0, lower, upper), max(_VAST, _HEADROOM * reach)
    return Space(
        space.blocks,
        np.where(centre - lower >= far, centre - reach, lower),
        np.where(upper - centre >= far, centre + reach, upper),
    )


def _unrolled(begin: Integers, end: Integers, rows: int) -> tuple[Integers, Integers]:
    counts = np.broadcast_to(end - begin, rows)
    check_size(counts.sum())
    return unroll(np.broadcast_to(begin, rows), counts)


def _bare(formula: Formula) -> tuple[Formula, ...]:
    """The formula and, if it only makes another real, that one."""
    return (
        (formula, *formula.parts())
        if isinstance(formula, Operation) and formula.name == "real"
        else (formula,)
    )


def _is_lazy(joint: Operation, test: Formula) -> bool:
    """Whether the test is just the first of two violations, which may make the second needless."""
    return len(joint.operands) == 2 and test in _bare(joint.operands[0])


def _is_truth(formula: Formula) -> bool:
    whole = _bare(formula)[-1]
    return not whole.real and 0 <= whole.bounds.low <= whole.bounds.high <= 1


def _truth(test: Formula) -> Formula:
    return test if _is_truth(test) else operate("!=", test, literal(0))
