"""What a sequencing search knows of its model, and so how far it is trusted."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from mixanneal.compiler.lowering.formulas import Integers
from mixanneal.heuristics.assembly import Assembly
from mixanneal.heuristics.points import Point
from mixanneal.heuristics.remainder import Coverage, described, other_cells, remainder_of
from mixanneal.heuristics.sequencing.reading import Reading
from mixanneal.kernel.anneal import Remainder
from mixanneal.problem.declarations import Rule

# Shares of the budget, where all that follows has 1.
_TRIAL_SHARE = 0.25
"""Where it does not know the whole model. A longer trial is lost if its schedules break a rule."""
_SHARE_BESIDE_OTHER_TERMS = 6
_SHARE_WITH_HELD_CELLS = 0.7
"""These two follow the trial. The annealing gets the rest, to weigh what the search does not."""
_SHARE_IF_WAITING_PAYS = 0.1
"""It never waits, so it then only provides a start."""


class Scope(NamedTuple):
    """kernel/sequencing/sequencer.pxd explains the fields."""

    remainder: Remainder | None
    other_cells: Integers
    held_cells: Integers
    held_values: Point
    shares: tuple[float, float]
    gives_up: bool
    description: str
    only_repairs: bool = False


def scope_of(assembly: Assembly, reading: Reading, most: float, left_out: Collection[Rule] = ()) -> Scope:
    """`most` limits the search's share. `left_out` are rules of the network that it does not keep."""
    schedule = assembly.program.schedule
    assert schedule is not None
    choices, rules = reading.network.choices, assembly.program.plan.rules
    held = np.flatnonzero(
        schedule.inputs & np.less(*assembly.chain.space.bounds()) & (choices.choice_of == 0)
    )
    is_left_out = np.repeat(
        np.array([stage.rule in left_out for stage in rules], bool), [s.rows for s in rules]
    )
    coverage = Coverage(
        np.flatnonzero(schedule.timed_cells | schedule.inputs),
        reading.known_instances & ~is_left_out,
        reading.knows_objective,
    )
    remainder = remainder_of(assembly, coverage, always=len(held) > 0)
    limits = {
        _SHARE_BESIDE_OTHER_TERMS: not reading.knows_objective,
        _SHARE_WITH_HELD_CELLS: len(held) > 0,
        _SHARE_IF_WAITING_PAYS: schedule.waiting_pays
        and not (reading.knows_objective or schedule.costs.has_makespan),
    }
    most = min([most, *(share for share, applies in limits.items() if applies)])
    return Scope(
        remainder,
        other_cells(assembly, coverage),
        np.append(held, schedule.cells[reading.is_pinned]),
        np.append(choices.point[held], reading.network.release[reading.is_pinned]),
        (min(most, _TRIAL_SHARE) if remainder else most, most),
        bool(left_out),
        described(assembly, coverage, schedule.cells)
        + (f", holding {assembly.names_of(held)}" if len(held) else ""),
    )
