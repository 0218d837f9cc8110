"""Decides which sequencing searches a network gets, in which order, and with how much of the budget."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.schedule.schedule import Schedule
from mixanneal.heuristics.assembly import Assembly
from mixanneal.heuristics.sequencing.blocks import contracted
from mixanneal.heuristics.sequencing.events import by_job, event_layout, has_equalities
from mixanneal.heuristics.sequencing.layout import laid_out
from mixanneal.heuristics.sequencing.network import ORIGIN, Network, Uses
from mixanneal.heuristics.sequencing.objective import ordered
from mixanneal.heuristics.sequencing.pins import without_pins
from mixanneal.heuristics.sequencing.project import project_layout, sequence_machines
from mixanneal.heuristics.sequencing.reading import read_network
from mixanneal.heuristics.sequencing.reductions import reduced
from mixanneal.heuristics.sequencing.scope import scope_of
from mixanneal.heuristics.sequencing.shop import shop_layout
from mixanneal.kernel.core import Heuristic
from mixanneal.kernel.sequencing import Memetic, Reinsertion, ShopSearch
from mixanneal.problem.declarations import Rule

# Shares of the budget, where all that follows has 1.
_BEFORE_REFINING = 1.5
"""Of reinsertion, which changes shared choices. The graph search then refines the orders for its picks."""
_BEFORE_ANOTHER = 1.5
"""Of a search beside which another may well do better."""
_FOR_REPAIR = 0.5
"""The most for reinsertion to meet the deadlines first, for which whole jobs must overtake others."""
_BEFORE_ANNEALING = 8
"""Of the last search on a small model, some of whose schedules may be out of its reach."""

_SMALL = 40
"""In tasks. In a larger model, a slower search cannot make up for what the quickest leaves out."""

Found = tuple[Heuristic, str]


class _Traits(NamedTuple):
    """What about a network decides the searches."""

    has_free_durations: bool
    is_rigid: bool
    """Whether equalities tie tasks, or their durations are free."""
    is_acyclic: bool
    """Whether the forward arcs are."""
    reads_starts: bool
    """Whether an arc leaves the start of a task that may pause."""
    has_shared_choices: bool
    has_one_machine: bool
    """Whether no mode needs more."""
    has_job_deadlines: bool
    """Whether there are both deadlines and precedences."""
    is_textbook: bool
    """Whether it is a plain shop or project, whose best schedule one search can always reach."""

    @classmethod
    def of(cls, network: Network, has_makespan: bool) -> "_Traits":
        arcs, choices, uses = network.arcs, network.choices, network.uses
        is_free = bool((network.duration_cells >= 0).any())
        has_more = network.has_calendars or network.has_ties or network.changeovers.any() or is_free
        return cls(
            is_free,
            is_free or (network.has_ties and has_equalities(network)),
            len(network.topological_order) == network.count,
            bool((network.pauses[arcs.source] & ~arcs.from_end & (arcs.source != ORIGIN)).any()),
            bool((choices.is_shared & (choices.sizes > 1)).any()),
            bool(np.bincount(uses.mode[uses.resource < network.machines]).max(initial=0) <= 1),
            bool(network.terms.is_hard.any() and network.is_forward.any()),
            has_makespan and len(network.terms.is_hard) == 1 and not (has_more or (choices.sizes > 1).any()),
        )


class Selection:
    def __init__(self, assembly: Assembly, schedule: Schedule) -> None:
        self._assembly, self._schedule = assembly, schedule
        self._reading = read_network(assembly, schedule)
        network = self._reading.network
        terms = network.terms
        has_objective = not terms.is_hard.all() or network.pick_costs.any() or network.changeover_costs.any()
        if not has_objective and not (self._reading.knows_objective and terms.is_hard.any()):
            raise Unsuitable(f"no term of {assembly.program.objective_name} grows with the times of tasks")
        self._traits, self._is_small = (
            _Traits.of(network, schedule.costs.has_makespan),
            network.count <= _SMALL,
        )

    def searches(self) -> list[Found]:
        """Each with what to say of it. A search that cannot be built leaves its turn to the others."""
        found, reasons = [], []
        for build in self._builders():
            try:
                found.append(build())
            except Unsuitable as unsuitable:
                reasons.append(str(unsuitable))
        if not found:
            raise Unsuitable(reasons[0] if reasons else "tasks that are tied in time need several machines")
        return found

    def _builders(self) -> list[Callable[[], Found]]:
        network, traits, schedule = self._reading.network, self._traits, self._schedule
        pooled = network.uses.resource[network.uses.resource >= network.machines]
        pools = {schedule.rules[rule] for rule in np.unique(schedule.resource_rules[pooled])}
        lags = {schedule.rules[rule] for rule in np.unique(schedule.arcs.rule) if network.has_ties}
        last = _BEFORE_ANNEALING if self._is_small and not traits.is_textbook else math.inf
        reinsertion = [partial(self._reinsertion, last)] if traits.has_one_machine else []
        wants_second = bool(reinsertion) and last < math.inf

        # Pools and maximum lags that seldom bind are best left to the compiled model. A trial shows that.
        first: list[Callable[[], Found]] = []
        suits_graph = traits.has_one_machine and (not pools or 2 * np.mean(network.machine >= 0) > 1)
        if suits_graph and traits.is_rigid:
            if (blocks := contracted(self._on_machines())) and not blocks.has_ties:
                first = [partial(self._shop, blocks, pools, last, "the order of rigid blocks")]
                return first + reinsertion * bool(pools)
        elif suits_graph and traits.is_acyclic and not traits.reads_starts:
            if traits.has_shared_choices and not (pools or lags):
                refining = partial(self._shop, self._on_machines(), set(), last)
                return [partial(self._reinsertion, _BEFORE_REFINING), refining]
            if not traits.has_shared_choices:
                share = _BEFORE_ANOTHER if wants_second else math.inf
                first = [partial(self._shop, self._on_machines(), pools | lags, share)]
            if not (pools or lags or wants_second) and traits.has_job_deadlines:
                return [partial(self._reinsertion, _FOR_REPAIR, only_repairs=True), *first]
            if not pools:
                return first + reinsertion * bool(lags or wants_second)

        if not traits.is_acyclic or traits.has_free_durations or (traits.is_rigid and reinsertion):
            return first + reinsertion
        if reinsertion and (wants_second or lags or not pools):
            return [*first, partial(self._project, _BEFORE_ANOTHER), *reinsertion]
        return [*first, partial(self._project, last)]

    def _on_machines(self) -> Network:
        """Without the pools, and without the pins that come first."""
        network = self._reading.network
        is_kept = network.uses.resource < network.machines
        network = replace(
            network,
            uses=Uses(*(column[is_kept] for column in network.uses)),
            changeovers=network.changeovers.of_uses(is_kept),
            changeover_costs=network.changeover_costs.of_uses(is_kept),
        )
        return without_pins(network, self._reading.is_pinned, np.ones(network.machines, bool))

    def _shop(
        self, network: Network, left_out: set[Rule], share: float, name: str = "the disjunctive graph"
    ) -> Found:
        network = replace(
            network, arcs=network.arcs.take(network.is_forward | (network.arcs.source == ORIGIN))
        )
        network, objective = ordered(reduced(network.of(network.topological_order)))
        layout, scope = laid_out(network, objective), scope_of(self._assembly, self._reading, share, left_out)
        search = ShopSearch(
            self._assembly.chain, layout, scope, shop_layout(network, objective, layout["stretch"])
        )
        return search, f"{name} {scope.description}"

    def _reinsertion(self, share: float, *, only_repairs: bool = False) -> Found:
        network = self._reading.network
        network = without_pins(network, self._reading.is_pinned, np.ones(network.machines, bool))
        network, objective = ordered(reduced(by_job(network)))
        layout, scope = laid_out(network, objective), scope_of(self._assembly, self._reading, share)
        scope = scope._replace(only_repairs=only_repairs)
        search = Reinsertion(self._assembly.chain, layout, scope, event_layout(network, objective))
        return search, f"reinsertion of jobs {scope.description}"

    def _project(self, share: float) -> Found:
        network = self._reading.network
        network = without_pins(network, self._reading.is_pinned, sequence_machines(network))
        network, objective = ordered(reduced(network.of(network.topological_order)))
        layout, scope = laid_out(network, objective), scope_of(self._assembly, self._reading, share)
        search = Memetic(self._assembly.chain, layout, scope, project_layout(network, objective))
        return search, f"a memetic search {scope.description}"
