"""Completes a schedule's structure with what only the finished plan shows: dependencies and the horizon."""

import numpy as np

from mixanneal.analysis.arrays import joined
from mixanneal.analysis.dependencies import MOST_PAIRS, NO_CELL, Dependencies
from mixanneal.analysis.linear_form import stages_by_store
from mixanneal.analysis.schedule.schedule import MINOR_SCHEDULE, Attributes, Landmarks, Schedule, Structure
from mixanneal.analysis.schedule.time_constants import TimeConstants
from mixanneal.compiler.lowering.stages import Plan
from mixanneal.kernel.core import Space
from mixanneal.problem.declarations import LATEST_TIME, NEVER

_PAIRS_PER_ROW = 4
"""Modes are found through rows that depend on one cell, so a long stage of such rows must still be traced."""


def schedule_of(structure: Structure, plan: Plan, space: Space) -> Schedule:
    """The plan must keep the structure's stores."""
    stages, longest_stage = stages_by_store(plan), max((stage.rows for stage in plan.stages), default=0)
    dependencies = Dependencies(plan, max(MOST_PAIRS, _PAIRS_PER_ROW * longest_stage))
    sizes = np.cumsum([len(section) for section in structure.attributes])
    attribute_cells = np.full(sizes[-1], NO_CELL)
    most = np.concatenate(structure.attributes)
    inputs = dependencies.cells_behind(stages[store] for _, store in structure.stores)
    times = np.append(structure.cells, structure.duration_cells[structure.duration_cells >= 0])
    inputs[times] = False
    timed_cells = inputs & (np.count_nonzero(inputs) <= MINOR_SCHEDULE * len(structure.cells))
    for block in space.blocks:
        # An array that is mostly about something else must stay whole, for the heuristics that know it.
        timed_cells[block.cells] &= 2 * np.count_nonzero(inputs[block.cells]) > len(inputs[block.cells])
    timed_cells[times] = True
    for place, store in structure.stores:
        attribute_cells[place : place + store.size] = dependencies.sole_cells(stages[store])
        most[place : place + store.size] = store.bounds.high
    rule_cells = joined(
        np.full(stage.rows, NO_CELL) if stage.rule in structure.kept_rules else dependencies.sole_cells(stage)
        for stage in plan.rules
    )

    constants = TimeConstants(structure, plan)
    changeovers = [int(table.max(initial=0)) for table in structure.changeovers if table is not None]
    highest = Attributes(*np.split(most, sizes[:-1]))
    longest = np.maximum(highest.work, highest.most_work) if structure.longer_pays else highest.work
    work = longest.clip(0).sum(dtype=float)
    waiting = len(structure.cells) * (1 + max(changeovers, default=0) + constants.gap)
    closures = np.append(structure.breaks[structure.breaks < NEVER], structure.reservations.end)
    return Schedule(
        **vars(structure),
        attribute_cells=Attributes(*np.split(attribute_cells, sizes[:-1])),
        rule_cells=rule_cells,
        inputs=inputs,
        timed_cells=timed_cells,
        landmarks=Landmarks(*map(np.concatenate, zip(*constants.landmarks, strict=True))),
        latest_time=max(constants.latest, int(closures.max(initial=0))),
        length=int(min(work + waiting, LATEST_TIME)),
    )
