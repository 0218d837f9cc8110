"""Sets up the activity list that decodes a model's schedules, with its dispatch rules and its moves."""

import numpy as np

from mixanneal.analysis.schedule.faults import check_possible
from mixanneal.analysis.schedule.paths import components
from mixanneal.analysis.schedule.schedule import ABSENT, MINOR_SCHEDULE, Schedule
from mixanneal.compiler.lowering.formulas import Integers, Mask
from mixanneal.heuristics.assembly import Assembly, without
from mixanneal.heuristics.scheduling.dispatch_rules import due_dates, initial_schedules
from mixanneal.heuristics.scheduling.modes import ModeProbe
from mixanneal.kernel.anneal import Neighbourhood
from mixanneal.kernel.scheduling import (
    ActivityList,
    Dispatching,
    Reassign,
    Reorder,
    Retime,
    Retimed,
    Rush,
    Stretch,
    Tasks,
    Unblock,
)
from mixanneal.problem.declarations import LATEST_TIME

_MOST_TO_MELT = 200
"""A hot start scrambles more tasks than this beyond what a round can recover."""


def tasks_and_modes(assembly: Assembly) -> tuple[Tasks, ModeProbe]:
    schedule, evaluator = assembly.program.schedule, assembly.chain.evaluator
    assert schedule is not None
    tasks = Tasks(evaluator, schedule, _sequences(schedule, bool(_maximum_lags(schedule).any())))
    return tasks, ModeProbe(schedule, evaluator, tasks)


def add_activity_list(assembly: Assembly, schedule: Schedule) -> None:
    """The general moves change the cells that times depend on, and the times are decoded anew after each."""
    chain = assembly.chain
    lower, upper = chain.space.bounds()
    backward = _maximum_lags(schedule)
    tasks, probe = assembly.shared(tasks_and_modes)
    work = probe.modes.least_work()
    if probe.are_all_modes and schedule.stores:
        check_possible(schedule, work)
    groups = components(len(work), schedule.arcs.source[backward], schedule.arcs.target[backward])
    # With maximum lags, a task may have to leave a gap for another although it would fit there itself.
    waits = schedule.waiting_pays or bool(backward.any())
    durations = schedule.duration_cells[schedule.duration_cells >= 0]
    # A fixed duration that includes pauses suits only some starts.
    waits |= schedule.breaks.shape[2] > 1 and bool((lower == upper)[durations].any())
    unpinned = np.count_nonzero((lower < upper)[schedule.cells])
    stretches = (schedule.longer_pays or not unpinned) and bool((lower < upper)[durations].any())
    activities = ActivityList(chain, tasks, waits or stretches, groups, stretches)
    releases = lower[schedule.cells].astype(np.int64)
    due = due_dates(schedule, work, releases)

    moves: list[Neighbourhood] = []
    has_precedences = (schedule.arcs.source >= 0).any()
    if unpinned and (len(schedule.uses.task) or not waits):
        moves += [Reorder(activities), Unblock(activities, due)]
        if has_precedences:
            moves.append(Rush(activities, due))
    if unpinned and waits:
        moves.append(Retime(activities, schedule.landmarks, _grain(schedule, probe, releases)))
    if stretches:
        moves.append(Stretch(activities, schedule.landmarks, _grain(schedule, probe, releases)))
    if (probe.modes.cell >= 0).any():
        moves.append(Reassign(activities, due, probe.modes))
    is_taken = ~schedule.inputs
    is_taken[probe.restricted] = True
    others = assembly.general_moves(without(chain.space, is_taken))
    assembly.moves += moves + [Retimed(activities, move) for move in others]

    untimed = np.count_nonzero((lower < upper) & ~schedule.timed_cells)
    if not schedule.costs.has_makespan and untimed > MINOR_SCHEDULE * unpinned and unpinned <= _MOST_TO_MELT:
        return
    # The slack among precedences allows climbs at any temperature, which adaptive cooling takes for heat.
    if has_precedences or unpinned > _MOST_TO_MELT:
        assembly.acceptance = activities.acceptance
    assembly.heuristics.append(
        Dispatching(activities, initial_schedules(schedule, probe, due, groups, assembly.start))
    )


def _maximum_lags(schedule: Schedule) -> Mask:
    """Marks the arcs that let their target start before their source, as far as the data shows."""
    arcs, attributes = schedule.arcs, schedule.attributes
    length = attributes.lag + attributes.work[arcs.source].clip(0) * arcs.from_end
    forward = set(zip(arcs.source.tolist(), arcs.target.tolist(), strict=True))
    opposed = np.array(
        [pair in forward for pair in zip(arcs.target.tolist(), arcs.source.tolist(), strict=True)], bool
    )
    varies = attributes.lag == ABSENT
    between = (arcs.source >= 0) & (arcs.source != arcs.target)
    backward = np.where(varies, opposed & ~arcs.from_end, (length < 0) | opposed & (length == 0))
    return np.asarray(between & (backward | arcs.to_end))


def _sequences(schedule: Schedule, has_maximum_lags: bool) -> Mask:
    """Marks the resources on which each task goes after the last.

    With maximum lags most such orders are impossible, so machines are then filled gap by gap if possible.
    """
    sequences = np.zeros(len(schedule.resource_rules), bool)
    sequences[: schedule.machines] = [
        not has_maximum_lags or table is not None for table in schedule.changeovers
    ]
    instants = schedule.uses.resource[schedule.attributes.work[schedule.uses.task] == 0]
    sequences[instants[instants < schedule.machines]] = True
    return sequences


def _grain(schedule: Schedule, probe: ModeProbe, releases: Integers) -> int:
    """The unit that the model's times are multiples of."""
    tables = (table.ravel() for table in schedule.changeovers if table is not None)
    times = [
        probe.modes.work,
        probe.attributes.lag,
        schedule.landmarks.time,
        schedule.breaks.ravel(),
        schedule.reservations.begin,
        schedule.reservations.end,
        *tables,
    ]
    numbers = np.concatenate([*times, releases])
    return max(1, int(np.gcd.reduce(numbers[np.abs(numbers) <= LATEST_TIME])))
