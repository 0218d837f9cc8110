"""Puts one chain together: its openings, its moves, and a search for the makespan if one fits."""

from collections.abc import Callable

import numpy as np

from mixanneal.analysis.schedule.faults import check_possible
from mixanneal.analysis.schedule.schedule import ABSENT, Schedule
from mixanneal.compiler.lowering.formulas import Integers, Mask
from mixanneal.heuristics.makespan.build import makespan_search
from mixanneal.heuristics.points import Point
from mixanneal.heuristics.scheduling.dispatch_rules import due_dates, openings
from mixanneal.heuristics.scheduling.modes import Choices
from mixanneal.kernel.anneal import Annealer, Chain, Neighbourhood
from mixanneal.kernel.core import Method, Space
from mixanneal.kernel.makespan import Scheduler
from mixanneal.kernel.scheduling import ActivityList, Reassign, Reorder, Retime, Retimed, Rush, Tasks, Unblock
from mixanneal.problem.declarations import LATEST_TIME

_MOST_TO_MELT = 200


def scheduler(
    chain: Chain,
    schedule: Schedule,
    start: Point | None,
    plain_moves: Callable[[Space], list[Neighbourhood]],
    annealer: Callable[..., Annealer],
) -> Method:
    """`plain_moves` makes the usual moves for the free cells of a space, and `annealer` runs some moves."""
    lower, upper = map(np.copy, chain.space.bounds())
    backward = _maximum_lags(schedule)
    tasks = Tasks(chain.evaluator, schedule, _sequences(schedule, has_maximum_lags=bool(backward.any())))
    choices = Choices(schedule, chain.evaluator, tasks)
    work = choices.modes.least_work()
    if choices.are_all_modes and schedule.stores:
        check_possible(schedule, work)
    groups = _groups(len(work), schedule.arcs.source[backward], schedule.arcs.target[backward])
    # With maximum lags, a task may have to leave a gap for another although it would fit there itself.
    waits = schedule.waiting_pays or bool(backward.any())
    planner = ActivityList(chain, tasks, waits, groups)
    releases = lower[schedule.cells].astype(np.int64)
    due = due_dates(schedule, work, releases)

    moves: list[Neighbourhood] = []
    has_precedences = (schedule.arcs.source >= 0).any()
    unpinned = np.count_nonzero((lower < upper)[schedule.cells])
    if unpinned and (len(schedule.uses.task) or not waits):
        moves += [Reorder(planner), Unblock(planner, due)]
        if has_precedences:
            moves.append(Rush(planner, due))
    if unpinned and waits:
        moves.append(Retime(planner, schedule.landmarks, _grain(schedule, choices, releases)))
    if (choices.modes.cell >= 0).any():
        moves.append(Reassign(planner, due, choices.modes))
    upper[schedule.cells], upper[choices.restricted] = lower[schedule.cells], lower[choices.restricted]
    moves += [Retimed(planner, move) for move in plain_moves(Space(chain.space.blocks, lower, upper))]

    # The slack among precedences allows climbs at any temperature, which the ladder takes for heat. And it
    # may melt a large plan, from which there is no time to recover. Elsewhere it measured better.
    thermostat = planner.thermostat if has_precedences or unpinned > _MOST_TO_MELT else None
    first = openings(schedule, choices, due, groups, start)
    search = makespan_search(chain, schedule, choices)
    return Scheduler(
        planner, first, annealer(moves, thermostat=thermostat), search, _is_all_structure(schedule, choices)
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
    return np.asarray(
        between & np.where(varies, opposed & ~arcs.from_end, (length < 0) | opposed & (length == 0))
    )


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


def _groups(count: int, source: Integers, target: Integers) -> Integers:
    """For each task, the first that some arcs connect it with."""
    groups = np.arange(count)
    while (groups[source] != groups[target]).any():
        np.minimum.at(groups, source, groups[target])
        np.minimum.at(groups, target, groups[source])
        groups = groups[groups]
    return groups


def _grain(schedule: Schedule, choices: Choices, releases: Integers) -> int:
    """The unit that the model's times are multiples of."""
    tables = (table.ravel() for table in schedule.changeovers if table is not None)
    times = [
        choices.modes.work,
        choices.attributes.lag,
        schedule.landmarks.time,
        schedule.breaks.ravel(),
        *tables,
    ]
    numbers = np.concatenate([*times, releases])
    return max(1, int(np.gcd.reduce(numbers[np.abs(numbers) <= LATEST_TIME])))


def _is_all_structure(schedule: Schedule, choices: Choices) -> bool:
    """Whether every hard rule is made of precedences and resources, or only rules modes out."""
    mode_cells = np.append(choices.modes.cell[choices.modes.cell >= 0], choices.restricted)
    others = schedule.rule_cells
    return bool((np.isin(others, mode_cells) | ~choices.varies(others)).all())
