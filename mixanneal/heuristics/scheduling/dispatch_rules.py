"""Dispatch rules for the first schedules.

The priority rule is the latest start time, measured back from the due dates. Modes are chosen greedily to
balance the machines' loads. Tasks that maximum lags tie together stay together in the order.
"""

from typing import NamedTuple

import numpy as np

from mixanneal.analysis.schedule.paths import longest_paths
from mixanneal.analysis.schedule.schedule import ABSENT, Schedule
from mixanneal.compiler.lowering.formulas import Integers
from mixanneal.heuristics.points import Point
from mixanneal.heuristics.scheduling.modes import SEVERAL_MACHINES, ModeProbe, Modes

_LOOKAHEAD = 256
"""So many of the most urgent tasks compete to go next. More leave less idle time, but heed urgency less."""

_WORK_WEIGHT = 4
"""Of a mode's own work against its machine's load. More favours quick modes, and less even loads."""


class InitialSchedule(NamedTuple):
    point: Point
    priority: Integers | None = None
    """The order in which to dispatch the tasks; None to take the point's times."""
    lookahead: int = 0
    """Of so many eligible tasks, the one that can start first goes next."""


def due_dates(schedule: Schedule, work: Integers, releases: Integers) -> Integers:
    """Per task, the earliest end that the model names and it could miss; far off if there is none."""
    marks = schedule.landmarks
    ends = marks.time + work[marks.task] * ~marks.is_end
    can_miss = marks.time > releases[marks.task]
    due = np.full(len(work), -ABSENT)
    np.minimum.at(due, marks.task[can_miss], ends[can_miss])
    return due


def initial_schedules(
    schedule: Schedule, probe: ModeProbe, due: Integers, groups: Integers, start: Point | None
) -> list[InitialSchedule]:
    """The schedules to try first: the given start and repairs of it, then dispatched ones."""
    arcs, lag, work = schedule.arcs, probe.attributes.lag, probe.modes.least_work()
    length = lag + work[arcs.source] * arcs.from_end
    binding = (arcs.source >= 0) & (arcs.source != arcs.target) & (length >= 0) & ~arcs.to_end
    due = due.clip(max=due[due < -ABSENT].max(initial=0))
    urgency = longest_paths(work - due, arcs.target[binding], arcs.source[binding], length[binding])
    of_group = np.full(len(work), ABSENT)
    np.maximum.at(of_group, groups, urgency)
    by_urgency = np.lexsort((-urgency, groups, -of_group[groups]))

    point = _balanced(probe.modes, probe.point, by_urgency)
    found = [InitialSchedule(point, by_urgency, _LOOKAHEAD), InitialSchedule(point, by_urgency, 1)]
    if start is None:
        return found
    # Where the start breaks a rule, its order may still be good, if need be with other modes.
    repaired = _allowed(probe, start, point)
    by_start = np.lexsort((work, start[schedule.cells]))
    return [
        InitialSchedule(start),
        InitialSchedule(repaired, by_start, 1),
        *(each._replace(point=_with_modes(probe, start, point)) for each in found),
    ]


def _balanced(modes: Modes, point: Point, order: Integers) -> Point:
    """Each task in turn takes the mode that is quickest, counting the work that its machine has got."""
    point = point.copy()
    loads = np.zeros(modes.machine.max(initial=0) + 1 - SEVERAL_MACHINES)  # negative marks wrap round
    is_fixed = modes.cell[modes.task] < 0
    np.add.at(loads, modes.machine[is_fixed], modes.work[is_fixed])
    for task in order[modes.cell[order] >= 0].tolist():
        own = slice(modes.first[task], modes.first[task + 1])
        mode = own.start + np.argmin(loads[modes.machine[own]] + _WORK_WEIGHT * modes.work[own])
        loads[modes.machine[mode]] += modes.work[mode]
        point[modes.cell[task]] = modes.value[mode]
    return point


def _with_modes(probe: ModeProbe, start: Point, point: Point) -> Point:
    """The start, with the point's modes."""
    cells = np.append(probe.modes.cell[probe.modes.cell >= 0], probe.restricted)
    merged = start.copy()
    merged[cells] = point[cells]
    return merged


def _allowed(probe: ModeProbe, start: Point, point: Point) -> Point:
    """The start, with the point's modes in place of those that are forbidden."""
    cells = probe.modes.cell[probe.modes.task]
    kept = cells[(cells >= 0) & (start[cells] == probe.modes.value)]
    merged = _with_modes(probe, start, point)
    merged[kept] = start[kept]
    return merged
