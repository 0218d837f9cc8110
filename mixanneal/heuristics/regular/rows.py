"""An array as rows that each have rules of their own, and that meet only in capped sums.

A person's shifts are such a row. The best row at given prices is a shortest path, so it can be rebuilt whole.
"""

from contextlib import suppress
from math import prod

import numpy as np

from mixanneal.analysis.dependencies import Incidence
from mixanneal.analysis.linear_form import Reals, Unsuitable, stages_by_store
from mixanneal.analysis.tabulation import Stretch, Tabulator
from mixanneal.compiler.encoding import Encoding
from mixanneal.compiler.lowering.formulas import Integers
from mixanneal.compiler.lowering.rows import starts_of, unroll
from mixanneal.compiler.lowering.stages import Plan
from mixanneal.forking import cached_property
from mixanneal.heuristics.regular.automata import Automaton, Diagrams, Tallies, automaton_of, from_each_on
from mixanneal.heuristics.regular.ledger import COST, Joint, Ledger
from mixanneal.kernel.core import Block, CellKind
from mixanneal.problem.records import record

_MOST_VALUES = 64
_MOST_CHOICES = 2**18
_MOST_ARCS_BUILT = 2**22
_MOST_STEPS_PER_PATH = 2**23
_MOST_OWN_LIMITS = 64
_MOST_TALLIES = 512
_LONGEST_TALLY = 1 / 3
"""Of a row. The states count a sum that is no longer; a longer one would multiply too many of them."""
_ROUNDING = 1e-9


@record()
class Gauge:
    """A sum of whole steps that the shortest path keeps exactly, such as the hours worked."""

    steps: Integers
    """By position and value."""
    low: Integers
    high: Integers
    """What it can be before each position, and at the end."""
    final_cost: Reals
    """For each value from the last `low` to the last `high`."""


@record()
class Row:
    automaton: Automaton
    gauge: Gauge
    own: Tallies
    """Its other limits, which a path follows by their prices."""

    @property
    def least_to_come(self) -> Reals:
        return from_each_on(self.own.amounts.min(axis=1))


@record()
class RowModel:
    cells: Integers
    """Of the point, by row and position."""
    low: int
    """The coordinate of value 0."""
    unary: Reals
    """By row, position and value; infinite where a rule forbids it."""
    rows: list[Row]
    has_all_rules: bool

    base: Reals
    weight: Reals
    instance: Integers
    """The limits that rows share, as in the ledger's Sums."""
    first_entry: Integers
    """By row, position and value: where its limits and amounts are listed."""
    limit: Integers
    amount: Reals

    @cached_property
    def is_mostly_pairs(self) -> bool:
        """Whether most shared limits tie just two of many rows together, as between neighbours on a map."""
        row = np.repeat(np.arange(len(self.rows)), np.diff(self.first_entry[:: self.unary[0].size]))
        spans = np.bincount(np.unique(self.limit.astype(np.int64) * len(self.rows) + row) // len(self.rows))
        return len(self.rows) > 2 and bool(2 * np.count_nonzero(spans <= 2) > len(spans))


def rows_of(plan: Plan, encoding: Encoding, incidence: Incidence) -> RowModel | None:
    if encoding.space.size:
        with np.errstate(all="ignore"), suppress(Unsuitable):
            return row_model(plan, encoding, incidence)
    return None


def row_model(plan: Plan, encoding: Encoding, incidence: Incidence) -> RowModel:
    """For the largest array of small values."""
    block = max(encoding.space.blocks, key=lambda block: prod(block.shape))
    size, axes = prod(block.shape), [axis for axis, length in enumerate(block.shape) if length > 1]
    if block.kind not in (CellKind.CHOICE, CellKind.INTEGER) or len(axes) < 2 or not size:
        raise Unsuitable
    low, high = (bound[block.first : block.first + size] for bound in (encoding.lower, encoding.upper))
    width = high.max() - low.min() + 1
    if not 2 <= width <= min(_MOST_VALUES, _MOST_CHOICES / size):
        raise Unsuitable
    axis = max(axes, key=lambda axis: _families_within(block, axis, plan, incidence))
    cells = np.moveaxis(np.arange(size).reshape(block.shape), axis, 0).reshape(block.shape[axis], -1)
    stretch = Stretch(block.first, size, int(low.min()), int(width), is_permutation=False)
    return _Builder(plan, Tabulator(stretch, stages_by_store(plan)), cells).model()


def _families_within(block: Block, axis: int, plan: Plan, incidence: Incidence) -> int:
    """How many families of rules have no instance that reads two of the slices across an axis."""
    cell = incidence.cell - block.first
    inside = (cell >= 0) & (cell < prod(block.shape))
    rule, row = incidence.rule[inside], np.unravel_index(cell[inside], block.shape)[axis]
    crossing = rule[1:][(rule[1:] == rule[:-1]) & (row[1:] != row[:-1])]
    ends = np.cumsum([stage.rows for stage in plan.rules])
    return len(ends) - len(np.unique(np.searchsorted(ends, crossing, side="right")))


class _Builder:
    def __init__(self, plan: Plan, tabulator: Tabulator, cells: Integers) -> None:
        self.stretch, self.cells = tabulator.stretch, cells
        self.length = cells.shape[1]
        self.row_of, self.position_of = np.divmod(np.argsort(cells.ravel()), self.length)
        self.ledger = Ledger(plan, tabulator, self.row_of)
        self.limits = self.ledger.limits()
        (self.entries,) = self.limits.amounts
        self.starts = starts_of(self.entries.owner, len(self.limits.base))
        self.joints = [*self.ledger.joints, *self.limits.joints]
        self.unary = self.ledger.unary[cells]
        self.diagrams = Diagrams(self.stretch.width)
        self.automata: dict[tuple[bytes, ...], Automaton] = {}
        self.arcs_left = _MOST_ARCS_BUILT

    def model(self) -> RowModel:
        limits, entries = self.limits, self.entries
        first, last = np.full(len(limits.base), len(self.cells)), np.full(len(limits.base), -1)
        has_joints = np.zeros(len(limits.base), np.bool_)
        members = [(entries.owner, entries.cell)]
        for joint in limits.joints:
            has_joints[joint.account] = True
            members.append((joint.account, joint.factors.cells.max(axis=1)))
        for limit, cell in members:
            np.minimum.at(first, limit[cell >= 0], self.row_of[cell[cell >= 0]])
            np.maximum.at(last, limit[cell >= 0], self.row_of[cell[cell >= 0]])
        if not self.joints and not (first == last).any():
            raise Unsuitable
        owns = (np.flatnonzero((first == row) & (last == row)) for row in range(len(self.cells)))
        rows = [self._row(row, own, has_joints[own]) for row, own in enumerate(owns)]

        shared = first < last
        kept = np.flatnonzero(shared[entries.owner])
        cell = entries.cell[kept]
        slot = (
            self.row_of[cell] * self.length + self.position_of[cell]
        ) * self.stretch.width + entries.value[kept]
        kept = kept[np.argsort(slot, kind="stable")]
        return RowModel(
            self.cells + self.stretch.first,
            self.stretch.low,
            self.unary,
            rows,
            self.ledger.has_all_rules,
            limits.base[shared],
            limits.weight[shared],
            limits.instance[shared],
            starts_of(slot, self.unary.size),
            (np.cumsum(shared) - 1)[entries.owner[kept]],
            entries.amount[kept],
        )

    def _row(self, row: int, own: Integers, has_joints: np.ndarray) -> Row:
        if len(own) > _MOST_TALLIES:
            raise Unsuitable
        which, entry = unroll(self.starts[own], np.diff(self.starts)[own])
        amounts = np.zeros((self.length, self.stretch.width, len(own)))
        amounts[self.position_of[self.entries.cell[entry]], self.entries.value[entry], which] = (
            self.entries.amount[entry]
        )
        limits = Tallies(self.limits.base[own], self.limits.weight[own], amounts)

        least = amounts.min(axis=1, keepdims=True)
        breaks = limits.base + least.sum(axis=0) + amounts - least > _ROUNDING
        self.unary[row][(breaks & np.isinf(limits.weight) & ~has_joints).any(axis=2)] = np.inf
        allowed = np.isfinite(self.unary[row])
        binds = (
            limits.base + np.where(allowed[:, :, None], amounts, least).max(axis=1).sum(axis=0) > _ROUNDING
        )
        read = np.count_nonzero(amounts, axis=1) > 0
        span = self.length - read.argmax(axis=0) - read[::-1].argmax(axis=0)
        tallied = has_joints | (binds & (span <= _LONGEST_TALLY * self.length))

        automaton = self._automaton(row, own[tallied], _some(limits, tallied)).within(allowed)
        gauge, others = _gauged(_some(limits, binds & ~tallied), allowed, len(automaton.source))
        if len(others.base) > _MOST_OWN_LIMITS:
            raise Unsuitable
        return Row(automaton, gauge, others)

    def _automaton(self, row: int, tallied: Integers, tallies: Tallies) -> Automaton:
        """Rows under the same rules share one."""
        parts = [self._in_row(joint, row, tallied) for joint in self.joints]
        key = tuple(array.tobytes() for array in (*parts, tallies.base, tallies.weight, tallies.amounts))
        if key not in self.automata:
            readers = [
                self.diagrams.reader(joint.factors, which, slots, tally)
                for joint, part in zip(self.joints, parts, strict=True)
                for which, tally, *slots in part.tolist()
            ]
            self.automata[key] = automaton_of(readers, tallies, self.diagrams, self.arcs_left)
            self.arcs_left -= len(self.automata[key].layer) * self.stretch.width
        return self.automata[key]

    def _in_row(self, joint: Joint, row: int, tallied: Integers) -> Integers:
        """For each factor in a row: its table, its tally, and the positions of its slots."""
        last = joint.factors.cells.max(axis=1)
        mine = np.flatnonzero((last >= 0) & (self.row_of[last] == row))
        cells, account = joint.factors.cells[mine], joint.account[mine]
        tally = np.where(account == COST, COST, np.searchsorted(tallied, account))
        return np.column_stack(
            [joint.factors.which[mine], tally, np.where(cells < 0, -1, self.position_of[cells])]
        )


def _some(limits: Tallies, chosen: np.ndarray) -> Tallies:
    return Tallies(limits.base[chosen], limits.weight[chosen], limits.amounts[:, :, chosen])


def _gauged(limits: Tallies, allowed: np.ndarray, arcs: int) -> tuple[Gauge, Tallies]:
    """The gauge for the limits that most choices bear on, and the limits that are left."""
    amounts = np.where(allowed[:, :, None], limits.amounts, 0)
    for limit in np.argsort(-np.count_nonzero(amounts, axis=(0, 1)), kind="stable"):
        line = amounts[:, :, limit]
        if not line.any() or (line != np.rint(line)).any() or np.abs(line).sum() > 2**40:
            continue
        unit = line.astype(np.int64) // np.gcd.reduce(line.astype(np.int64), axis=None)
        largest = np.unravel_index(np.abs(unit).argmax(), unit.shape)
        unit *= np.sign(unit[largest])
        factor = amounts[largest] / unit[largest]
        alike = (amounts == unit[:, :, None] * factor).all(axis=(0, 1))
        if gauge := _gauge(unit, _some(limits, alike), factor[alike], _MOST_STEPS_PER_PATH // arcs):
            return gauge, _some(limits, ~alike)
    nothing = np.zeros(len(allowed) + 1, np.int64)
    return Gauge(np.zeros(allowed.shape, np.int64), nothing, nothing, np.zeros(1)), limits


def _gauge(unit: Integers, limits: Tallies, factor: Reals, most_values: int) -> Gauge | None:
    """Each limit's amounts are its factor times the units."""
    least = unit.min(axis=1, keepdims=True)
    steps = unit - least
    so_far = np.concatenate([[0], np.cumsum(steps.max(axis=1))])
    if so_far[-1] > most_values:
        return None
    excess = np.maximum(limits.base + factor * (np.arange(so_far[-1] + 1) + least.sum())[:, None], 0)
    cost = (np.where(excess > _ROUNDING, limits.weight, 0) * excess).sum(axis=1)
    possible = np.flatnonzero(np.isfinite(cost))
    if not len(possible):
        raise Unsuitable
    low, high = possible[0], possible[-1]
    return Gauge(
        steps, np.maximum(0, low - (so_far[-1] - so_far)), np.minimum(so_far, high), cost[low : high + 1]
    )
