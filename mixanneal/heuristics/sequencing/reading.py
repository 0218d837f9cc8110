"""Builds the network of a model's schedule, and notes how much of the model that stands for."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.schedule.schedule import ABSENT, Schedule
from mixanneal.compiler.lowering.formulas import Integers, Mask
from mixanneal.heuristics.assembly import Assembly
from mixanneal.heuristics.scheduling.activity_lists import tasks_and_modes
from mixanneal.heuristics.sequencing.budgets import choice_rules
from mixanneal.heuristics.sequencing.choices import Choices, Combinations
from mixanneal.heuristics.sequencing.costs import CostReader
from mixanneal.heuristics.sequencing.modes import AttributeReader
from mixanneal.heuristics.sequencing.network import Budgets, Changeovers, Modes, Network, Outputs
from mixanneal.heuristics.sequencing.pins import pinned_tasks
from mixanneal.heuristics.sequencing.reductions import dominated_modes
from mixanneal.problem.declarations import LATEST_TIME

_MOST_LAG = 8 * LATEST_TIME
"""Of all lags together. The searches add them up unchecked, and no time may come near NEVER."""
_MOST_PASSES = 4
"""Each drops picks that are of no use, and reads the rest again."""


class Reading(NamedTuple):
    network: Network
    is_pinned: Mask
    known_instances: Mask
    """Marks the instances of hard rules that the network stands for."""
    knows_objective: bool


def read_network(assembly: Assembly, schedule: Schedule) -> Reading:
    analysis, space = assembly.program.schedule_analysis, assembly.chain.space
    assert analysis is not None
    if schedule.length >= LATEST_TIME:
        raise Unsuitable("the times are too large")
    probed = assembly.shared(tasks_and_modes)[1]
    attributes = AttributeReader(schedule, analysis, probed.attributes)
    choices = attributes.choices(space, probed.point)
    for remaining in reversed(range(_MOST_PASSES)):
        rules = choice_rules(schedule, analysis, choices, np.less(*space.bounds()))
        if remaining and len((fewer := choices.without(rules.is_forbidden)).values) < len(choices.values):
            choices = fewer
            continue
        reader = _Reader(assembly, schedule, attributes, choices)
        network = reader.network(probed.attributes.capacity, rules.budgets)
        fewer = choices.without(reader.useless_picks(network))
        if len(fewer.values) == len(choices.values):
            break
        choices = fewer

    lags = network.arcs.lag.most().clip(0)
    if lags[network.arcs.source >= 0].sum(dtype=float) + lags.max(initial=0) >= _MOST_LAG:
        raise Unsuitable("the times are too large")
    work = network.modes.work._replace(values=network.modes.work.values.clip(0))
    costs = np.nan_to_num(network.pick_costs, posinf=0)
    network = replace(network, modes=network.modes._replace(work=work), pick_costs=costs)
    whole = schedule.kept_rules | (schedule.costs.whole_rules - reader.costs.inexact_rules)
    stages = analysis.plan.rules
    is_whole = np.repeat(np.array([s.rule in whole for s in stages], bool), [s.rows for s in stages])
    knows_objective = schedule.costs.is_whole_objective and reader.costs.is_exact
    latest = space.bounds()[1][schedule.cells].astype(np.int64)
    return Reading(network, pinned_tasks(network, latest), rules.is_known | is_whole, knows_objective)


class _Reader:
    """Reads the network for one set of picks."""

    def __init__(
        self, assembly: Assembly, schedule: Schedule, reader: AttributeReader, choices: Choices
    ) -> None:
        self._schedule, self._reader, self._choices = schedule, reader, choices
        self._lower, self._upper = assembly.chain.space.bounds()
        scale = 1 / abs(assembly.program.factors[0]) if assembly.program.factors else 1
        self.costs = CostReader(schedule.costs, choices, self._lower < self._upper, scale)
        self._combinations: Combinations

    def network(self, capacities: Integers, budgets: Budgets) -> Network:
        schedule, count = self._schedule, len(self._schedule.cells)
        modes, uses, self._combinations = self._reader.modes(self._choices)
        modes = self._within_bounds(modes)
        release = self._lower[schedule.cells].astype(np.int64)
        latest = int(self._upper[schedule.cells].max()) + int(modes.work.values.max(initial=0))
        return Network(
            outputs=Outputs(schedule.cells, np.arange(count), np.zeros(count, np.int64)),
            duration_cells=schedule.duration_cells,
            release=release,
            choices=self._choices,
            pick_costs=self.costs.pick_costs(),
            budgets=budgets,
            modes=modes,
            uses=uses,
            arcs=self._reader.arcs(self._choices),
            terms=self.costs.terms(np.stack([release, release + modes.work.least().clip(0)]), latest),
            changeovers=Changeovers(schedule.changeovers, schedule.initial, uses.amount),
            changeover_costs=self.costs.changeover_costs(self._combinations, uses, schedule.machines),
            ready=np.where(schedule.initial >= 0, 0, ABSENT),
            capacities=capacities,
            reservations=schedule.reservations,
            breaks=schedule.breaks,
        )

    def _within_bounds(self, modes: Modes) -> Modes:
        """`fixed` may narrow a free duration. Where it includes pauses, only the compiled model sees that."""
        cells = self._schedule.duration_cells[modes.work.rows]
        is_free, least, most = (cells >= 0) & (modes.pause < 0), self._lower[cells], self._upper[cells]
        work = np.where(
            is_free & (modes.work.values >= 0), np.maximum(modes.work.values, least), modes.work.values
        )
        is_limited = is_free & (most < np.where(modes.most == ABSENT, self._schedule.length, modes.most))
        most = np.where(is_limited, most, modes.most)
        return modes._replace(
            work=modes.work._replace(values=work.astype(np.int64)), most=most.astype(np.int64)
        )

    def useless_picks(self, network: Network) -> Mask:
        """Those of which every mode is impossible or dominated, and those that have no defined cost."""
        modes, uses, each = network.modes, network.uses, self._combinations
        is_useless = (modes.work.values < 0) | ((modes.most > ABSENT) & (modes.most < modes.work.values))
        capacities = np.append(np.full(network.machines, -ABSENT), network.capacities)
        is_useless[
            uses.mode[(uses.amount > capacities[uses.resource]) & (modes.work.values[uses.mode] > 0)]
        ] = True
        if not is_useless.any():
            is_useless = dominated_modes(network)
        picks = self._choices.first_pick[each.choices] + each.picks
        has_use = np.zeros(len(network.pick_costs), bool)
        has_use[picks[~is_useless]] = True
        return np.asarray(~has_use | np.isinf(network.pick_costs))
