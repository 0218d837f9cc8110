"""Modes, as in multi-mode scheduling: the ways to carry a task out, each with its duration and machine.

A model does not declare them. They are found by tabulating the one cell that a task's attributes depend on.
"""

from typing import NamedTuple

import numpy as np

from mixanneal.analysis.dependencies import MANY_CELLS, NO_CELL
from mixanneal.analysis.schedule.schedule import Attributes, Schedule
from mixanneal.compiler.lowering.formulas import Integers, Mask
from mixanneal.heuristics.points import completed
from mixanneal.kernel.core import CellKind, Evaluator, Probe
from mixanneal.kernel.scheduling import Tasks

NO_MACHINE, SEVERAL_MACHINES = -1, -2

_MOST_VALUES = 256
"""The most values of a cell that count as modes. Each costs one full evaluation of the model."""


class Modes(NamedTuple):
    """A table with one or more rows per task. Values that a rule on the cell alone forbids are left out."""

    cell: Integers
    """Per task, the cell that chooses among its modes, or NO_CELL if it has just one."""
    first: Integers
    """Where each task's modes begin in the columns below, and then where the last one's end."""
    value: Integers
    work: Integers
    machine: Integers

    @property
    def task(self) -> Integers:
        return np.repeat(np.arange(len(self.cell)), np.diff(self.first))

    def least_work(self) -> Integers:
        return np.minimum.reduceat(self.work, self.first[:-1])


class ModeProbe:
    """What a schedule's attributes depend on within one space, found by trying each value."""

    def __init__(self, schedule: Schedule, evaluator: Evaluator, tasks: Tasks) -> None:
        self._schedule, self._evaluator, self._tasks = schedule, evaluator, tasks
        lower, upper = evaluator.space.bounds()
        self._is_free = lower < upper
        self.point = completed(
            np.where(evaluator.space.kinds() == CellKind.PLACE, np.nan, lower), evaluator.space, 0
        )
        """A point in which each task has its first mode."""
        own, self.are_all_modes = self._own_cells(upper - lower < _MOST_VALUES)
        """Whether the modes are all that varies about the schedule."""
        self.modes, self.restricted = self._tabulate(own, upper)
        """`restricted` lists the cells of which a rule forbids some values."""
        self.attributes, _ = self._at(self.point)

    def _varies(self, cells: Integers) -> Mask:
        """Marks the entries that can change. Each is the one cell depended on, or NO_CELL or MANY_CELLS."""
        return np.asarray(np.where(cells < 0, cells == MANY_CELLS, self._is_free[cells.clip(0)]), bool)

    def _own_cells(self, is_small: Mask) -> tuple[Integers, bool]:
        """Per task, the one cell that decides its attributes and no other's; and whether no more varies."""
        schedule, sole = self._schedule, self._schedule.attribute_cells
        count = len(schedule.cells)
        tasks = np.concatenate([np.tile(np.arange(count), 3), schedule.uses.task])
        cells = np.concatenate([sole.work, sole.pause, sole.avoid, sole.amount])
        tasks, cells = tasks[self._varies(cells)], cells[self._varies(cells)]
        own = np.full(count, NO_CELL)
        own[tasks] = cells
        own[tasks[cells != own[tasks]]] = MANY_CELLS
        is_small &= np.isin(self._evaluator.space.kinds(), (CellKind.CHOICE, CellKind.INTEGER))
        is_small[schedule.cells] = is_small[cells[(cells >= 0) & (cells != own[tasks])]] = False
        is_small &= np.bincount(own[own >= 0], minlength=len(is_small)) == 1
        usable = (own >= 0) & is_small[own.clip(0)]
        others_vary = self._varies(np.append(sole.lag, sole.capacity)).any()
        return np.where(usable, own, NO_CELL), bool((usable | (own == NO_CELL)).all() and not others_vary)

    def _tabulate(self, own: Integers, upper: np.ndarray) -> tuple[Modes, Integers]:
        schedule, point, chosen = self._schedule, self.point.copy(), own >= 0
        cells, uses = own[chosen], schedule.uses
        widths = np.zeros(len(own), np.int64)
        widths[chosen] = (upper - point)[cells]
        values, works, machines, allowed = [], [], [], []
        for step in range(widths.max() + 1):
            point[cells] = np.minimum(self.point[cells] + step, upper[cells])
            attributes, violations = self._at(point)
            on_machine = (attributes.amount >= 0) & (uses.resource < schedule.machines)
            machine = np.full(len(own), NO_MACHINE)
            machine[uses.task[on_machine]] = uses.resource[on_machine]
            machine[np.bincount(uses.task[on_machine], minlength=len(own)) > 1] = SEVERAL_MACHINES
            values.append(np.where(chosen, point[own], 0).astype(np.int64))
            works.append(attributes.work.clip(0))
            machines.append(machine)
            allowed.append((step <= widths) & ~(chosen & np.isin(own, schedule.rule_cells[violations != 0])))
        kept = np.column_stack(allowed)
        kept[~kept.any(axis=1), 0] = True
        counts = kept.sum(axis=1)
        columns = (np.column_stack(column)[kept] for column in (values, works, machines))
        modes = Modes(np.where(counts > 1, own, NO_CELL), np.append(0, np.cumsum(counts)), *columns)
        self.point[cells] = modes.value[modes.first[:-1]][chosen]
        return modes, own[chosen & (counts <= widths)]

    def _at(self, point: np.ndarray) -> tuple[Attributes, np.ndarray]:
        """The attributes and the rules' violations at a point."""
        schedule = self._schedule
        if not schedule.stores:
            return schedule.attributes, np.zeros(len(schedule.rule_cells))
        violations = Probe(self._evaluator, point).violations()[
            : len(schedule.rule_cells)
        ]  # without the caps
        ends = np.cumsum([len(section) for section in schedule.attributes])
        return Attributes(*np.split(self._tasks.current_attributes(), ends[:-1])), violations
