"""Tabulates a schedule's attributes over its choices: the tasks' modes, what they use, and the lags."""

from contextlib import suppress

import numpy as np

from mixanneal.analysis.analysis import Analysis
from mixanneal.analysis.arrays import joined, unrolled
from mixanneal.analysis.cell_ranges import MOST_ENTRIES
from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.inlining import inlined
from mixanneal.analysis.schedule.costs import INLINING
from mixanneal.analysis.schedule.schedule import ABSENT, Attributes, Schedule
from mixanneal.compiler.lowering.formulas import Formula, Integers
from mixanneal.compiler.lowering.rows import starts_of
from mixanneal.heuristics.points import Point
from mixanneal.heuristics.sequencing.choices import Choices, Combinations, Table, cells_read
from mixanneal.heuristics.sequencing.network import Arcs, Modes, Uses
from mixanneal.kernel.core import CellKind, Space
from mixanneal.problem.declarations import NEVER

_LARGEST = 2**58
"""Of an attribute: a time plus a few of them stays below a calendar's NEVER."""


class AttributeReader:
    """An attribute whose formula cannot be written out keeps the value that it has in `held`."""

    def __init__(self, schedule: Schedule, analysis: Analysis, held: Attributes) -> None:
        self._schedule, self._held = schedule, np.concatenate(held)
        sizes = np.array([len(section) for section in held])
        self._first = dict(zip(Attributes._fields, np.cumsum(sizes) - sizes, strict=True))
        self._formulas: list[tuple[int, int, Formula]] = []
        opaque = []
        for place, store in schedule.stores:
            with suppress(Unsuitable):
                formula = inlined(analysis.stages[store].formula, analysis.stages, INLINING)
                self._formulas.append((place, store.size, formula))
                continue
            opaque.append(analysis.stages[store])
        self._is_opaque = analysis.dependencies.cells_behind(opaque)
        read = [(place, cells_read(formula, size)) for place, size, formula in self._formulas]
        self._reader = joined(place + rows for place, (rows, _) in read)
        self._cell = joined(cells for _, (_, cells) in read)

        owners, each = np.full(len(self._held), -1), np.arange(len(schedule.cells))
        for name in ("work", "pause", "avoid", "most_work"):
            owners[self._first[name] + each] = each
        owners[self._first["amount"] : self._first["amount"] + len(held.amount)] = schedule.uses.task
        is_of_task = owners[self._reader] >= 0
        self._task_cells = owners[self._reader[is_of_task]], self._cell[is_of_task]

    def choices(self, space: Space, point: Point) -> Choices:
        """The cells that are not free, not discrete or too wide keep their values in the point."""
        (lower, upper), (tasks, cells) = space.bounds(), self._task_cells
        can_be_chosen = np.isin(space.kinds(), (CellKind.CHOICE, CellKind.INTEGER)) & (lower < upper)
        can_be_chosen &= self._schedule.inputs & ~self._is_opaque
        kept = can_be_chosen[cells]
        lowest = point.copy()
        lowest[cells[kept]] = lower[cells[kept]]
        return Choices.of(lowest, upper, tasks[kept], cells[kept])

    def modes(self, choices: Choices) -> tuple[Modes, Uses, Combinations]:
        """The last says which picks each mode stands for. Work that is undefined is ABSENT."""
        schedule, count = self._schedule, len(self._schedule.cells)
        slots = choices.by_slot(*self._task_cells, count)
        each = choices.combinations(slots)
        first = starts_of(each.row, count)
        work, most, pause, avoid = (
            self._values(name, choices, each) for name in ("work", "most_work", "pause", "avoid")
        )
        most = np.where(schedule.duration_cells[each.row] >= 0, most, work)
        has_breaks = np.append(schedule.breaks[0, :, 0] < NEVER, False)
        pause, avoid = (np.where(has_breaks[rows.clip(-1)], rows, -1) for rows in (pause, avoid))

        use, mode = unrolled(first[schedule.uses.task], first[schedule.uses.task + 1], MOST_ENTRIES)
        amount = self._values("amount", choices, each.take(mode)._replace(row=use))
        resource = schedule.uses.resource[use]
        kept = np.where(resource < schedule.machines, amount >= 0, (amount > 0) & (most[mode] != 0))
        uses = Uses(mode[kept], resource[kept], amount[kept])
        return Modes(Table(slots, first, work), most, pause, avoid), uses, each

    def arcs(self, choices: Choices) -> Arcs:
        arcs, first = self._schedule.arcs, self._first["lag"]
        is_lag = (first <= self._reader) & (self._reader < first + len(arcs.source))
        slots = choices.by_slot(self._reader[is_lag] - first, self._cell[is_lag], len(arcs.source))
        each = choices.combinations(slots)
        lags = Table(slots, starts_of(each.row, len(slots)), self._values("lag", choices, each)).simplified()
        is_idle = (arcs.source == arcs.target) & (arcs.from_end == arcs.to_end)
        found = Arcs(arcs.source, arcs.from_end, arcs.target, arcs.to_end, lags)
        return found.take((lags.most() > ABSENT) & ~is_idle)

    def _values(self, section: str, choices: Choices, entries: Combinations) -> Integers:
        places = self._first[section] + entries.row
        values = self._held[places]
        for place, size, formula in self._formulas:
            if len(inside := np.flatnonzero((place <= places) & (places < place + size))):
                own = entries.take(inside)._replace(row=places[inside] - place)
                values[inside] = choices.evaluate(formula, own, ABSENT)
        return np.asarray(values.clip(ABSENT, _LARGEST))
