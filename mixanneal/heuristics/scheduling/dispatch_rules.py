"""The first schedules: choices that balance the machines, dispatched by urgency."""

from typing import NamedTuple

import numpy as np

from mixanneal.analysis.schedule.schedule import ABSENT, Schedule
from mixanneal.compiler.lowering.formulas import Integers
from mixanneal.heuristics.makespan.network import longest_paths
from mixanneal.heuristics.points import Point
from mixanneal.heuristics.scheduling.modes import SEVERAL_MACHINES, Choices, Modes

_DISPATCHED_AMONG = 256
"""So many of the most urgent tasks compete to go next."""


class Opening(NamedTuple):
    point: Point
    priority: Integers | None = None
    """The order in which to dispatch the tasks; None to take the point's times."""
    choice: int = 0


def due_dates(schedule: Schedule, work: Integers, releases: Integers) -> Integers:
    """Per task, the first end that the model marks and it could miss; far off if there is none."""
    marks = schedule.landmarks
    ends = marks.time + work[marks.task] * ~marks.is_end
    telling = marks.time > releases[marks.task]
    due = np.full(len(work), -ABSENT)
    np.minimum.at(due, marks.task[telling], ends[telling])
    return due


def openings(
    schedule: Schedule, choices: Choices, due: Integers, groups: Integers, start: Point | None
) -> list[Opening]:
    arcs, lag, work = schedule.arcs, choices.attributes.lag, choices.modes.least_work()
    length = lag + work[arcs.source] * arcs.from_end
    binding = (arcs.source >= 0) & (arcs.source != arcs.target) & (length >= 0)
    due = due.clip(max=due[due < -ABSENT].max(initial=0))
    urgency = longest_paths(work - due, arcs.target[binding], arcs.source[binding], length[binding])
    of_group = np.full(len(work), ABSENT)
    np.maximum.at(of_group, groups, urgency)
    by_urgency = np.lexsort((-urgency, groups, -of_group[groups]))

    point = _balanced(choices.modes, choices.point, by_urgency)
    found = [Opening(point, by_urgency, _DISPATCHED_AMONG), Opening(point, by_urgency, 1)]
    if start is None:
        return found
    # Where the start breaks a rule, its order may still be good, if need be with other modes.
    repaired = _allowed(choices, start, point)
    by_start = np.lexsort((work, start[schedule.cells]))
    return [
        Opening(start),
        Opening(repaired, by_start, 1),
        *(o._replace(point=_with_modes(choices, start, point)) for o in found),
    ]


def _balanced(modes: Modes, point: Point, order: Integers) -> Point:
    """Each task in turn takes the mode that is quickest, counting the work that its machine has got."""
    point = point.copy()
    loads = np.zeros(modes.machine.max(initial=0) + 1 - SEVERAL_MACHINES)  # the marks count from the end
    is_settled = modes.cell[modes.task] < 0
    np.add.at(loads, modes.machine[is_settled], modes.work[is_settled])
    for task in order[modes.cell[order] >= 0].tolist():
        own = slice(modes.first[task], modes.first[task + 1])
        mode = own.start + np.argmin(loads[modes.machine[own]] + 4 * modes.work[own])
        loads[modes.machine[mode]] += modes.work[mode]
        point[modes.cell[task]] = modes.value[mode]
    return point


def _with_modes(choices: Choices, start: Point, point: Point) -> Point:
    cells = np.append(choices.modes.cell[choices.modes.cell >= 0], choices.restricted)
    merged = start.copy()
    merged[cells] = point[cells]
    return merged


def _allowed(choices: Choices, start: Point, point: Point) -> Point:
    """The start, with the point's modes in place of those that are forbidden."""
    cells = choices.modes.cell[choices.modes.task]
    kept = cells[(cells >= 0) & (start[cells] == choices.modes.value)]
    merged = _with_modes(choices, start, point)
    merged[kept] = start[kept]
    return merged
