"""What a network's objective is like: its makespan, its lower bound, and the scale of its changes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixanneal.analysis.arrays import Reals
from mixanneal.analysis.schedule.schedule import ABSENT
from mixanneal.compiler.lowering.formulas import Integers, Mask
from mixanneal.heuristics.sequencing.network import ORIGIN, Network, Terms

_SPREAD_SHARE = 0.3
"""Of the usual cost of a pick or a changeover: how much of it a move changes near a good schedule."""
_DISTANT_WEIGHT = 1e-4
"""In the scale of changes, of a term that good schedules do not reach. It would only heat the search."""


class Objective(NamedTuple):
    weight: float
    """Of the makespan, which is then term 0. It is 0 if there is none."""
    typical: float
    """A stretch of time such as one move changes: a task's least work and its changeover."""
    terms_unit: float
    """What it costs to delay one of the other terms by that, or else to change a pick or a changeover."""
    terms_share: float
    """Of the cost of delaying everything, the share of those other terms."""
    has_other_costs: bool
    """Whether anything counts besides a makespan and deadlines."""

    @property
    def unit(self) -> float:
        return self.weight * self.typical + self.terms_unit


def ordered(network: Network) -> tuple[Network, Objective]:
    """The network with its makespan first and its deadlines last among the terms, and its objective."""
    terms, typical = network.terms, _typical(network)
    steps = _steps(network, typical) * ~terms.is_hard
    picks = (
        np.maximum.reduceat(network.pick_costs, network.choices.first_pick[:-1]) - network.least_pick_costs
    )
    tables = [table for table in network.changeover_costs.distinct_tables if table.any()]
    spreads = [*picks[picks > 0], *(float(np.abs(table).mean()) for table in tables)]
    is_alone = np.count_nonzero(steps) == 1 and not spreads

    curves, curve = terms.curves, terms.curve.least()
    is_linear = curves.begin[curves.first[curve + 1] - 1] <= network.term_heads
    members = terms.members.take(terms.members.source != ORIGIN)
    can_be = (
        is_alone | is_linear & (np.bincount(members.target, minlength=len(steps)) > 1)
    ) & ~terms.curve.varies()
    can_be[members.target[~members.from_end & network.pauses[members.source]]] = False
    makespan = np.arange(len(steps)) == np.argmax(np.append(steps * can_be, 1e-300))
    order = np.argsort(np.where(makespan, -1, terms.is_hard), kind="stable")
    result = replace(network, terms=_in_order(terms, order))
    if makespan.any() and np.count_nonzero(steps) > 1:
        steps = steps * np.where(_are_distant(network, result) & ~makespan, _DISTANT_WEIGHT, 1)
    others, weight = steps[~makespan & (steps > 0)], float(steps[makespan].sum() / typical)

    unit = float(others.mean()) if len(others) else 0.0
    if not weight:
        unit = max(unit, _SPREAD_SHARE * float(np.mean(spreads)) if spreads else 0) or typical
    share = others.sum() / (others.sum() + weight * typical) if weight else 1.0
    objective = Objective(weight, typical, unit, float(share), bool(len(others) or spreads))
    return result, objective


def _are_distant(network: Network, by_makespan: Network) -> Mask:
    """Marks the terms that begin to rise only at twice the makespan's lower bound, or later still."""
    terms, first = network.terms, int(network.heads.min())
    bound = max(int(by_makespan.term_heads[0]), _load_bound(by_makespan))
    knees = terms.curve._replace(values=terms.curves.begin[terms.curves.first[terms.curve.values]]).least()
    return np.asarray(knees - first > 2 * (bound - first))


def lower_bound(network: Network, objective: Objective) -> float:
    """From the earliest times, the cheapest picks and the loads. Changeovers cost nothing in it."""
    terms, times = network.terms, network.term_heads.copy()
    if objective.weight:
        times[0] = max(times[0], _load_bound(network))
    values = terms.curves.at(terms.curve.values, times[terms.curve.rows].clip(ABSENT))
    bound = terms.curve._replace(values=values).least()[~terms.is_hard].sum() + network.least_pick_costs.sum()
    if any((table < 0).any() for table in network.changeover_costs.distinct_tables):
        return -np.inf
    return float(bound)


def _load_bound(network: Network) -> int:
    """A resource's work comes after the first head there, and before the least tail."""
    members, uses, modes = network.terms.members, network.uses, network.modes.work
    members = members.take((members.target == 0) & (members.source != ORIGIN))
    tails = np.full(network.count, ABSENT)
    np.maximum.at(tails, members.source, network.lengths(members, members.lag.least()))
    tails, heads = network.tails(tails) - network.least_work, network.heads
    if any(table.min(initial=0) < 0 for table in network.changeovers.distinct_tables):
        return ABSENT

    def bound(tasks: Integers, loads: Integers, capacity: int) -> int:
        if not len(tasks) or capacity <= 0:
            return ABSENT
        return int(heads[tasks].min()) - (-int(loads.sum()) // capacity) + int(tails[tasks].min())

    on_machine = uses.resource < network.machines
    energy = modes.values[uses.mode].astype(object) * np.where(on_machine, 1, uses.amount)
    keys = uses.resource * network.count + modes.rows[uses.mode]
    order = np.argsort(keys, kind="stable")
    first = np.flatnonzero(np.diff(keys[order], prepend=-1))
    resource, task = np.divmod(keys[order][first], network.count)
    is_certain = np.diff(first, append=len(keys)) == np.diff(modes.first)[task]
    least = np.minimum.reduceat(energy[order], first)[is_certain]
    resource, task = resource[is_certain], task[is_certain]
    capacities = np.append(np.ones(network.machines, np.int64), network.capacities)
    starts = np.searchsorted(resource, np.arange(len(capacities) + 1))
    bounds = [
        bound(task[begin:end], least[begin:end], int(capacity))
        for capacity, begin, end in zip(capacities, starts, starts[1:], strict=False)
    ]
    busy = np.flatnonzero(modes._replace(values=network.machine).least() >= 0)
    return max([*bounds, bound(busy, network.least_work[busy], network.machines)])


def _typical(network: Network) -> float:
    work = network.modes.work
    setups = [float(table.mean()) for table in network.changeovers.distinct_tables if table.size]
    least = work._replace(values=np.where(work.values > 0, work.values, -ABSENT)).least()
    typical = np.where(least < -ABSENT, least, 0).mean() + (np.mean(setups) if setups else 0)
    return max(1.0, float(typical))


def _steps(network: Network, typical: float) -> Reals:
    """What each term gains over a typical stretch of time, from where it first rises."""
    terms = network.terms
    curves, curve = terms.curves, terms.curve.values
    knees = np.minimum.reduceat(np.where(curves.slope > 0, curves.begin, -2 * ABSENT), curves.first[:-1])[
        curve
    ]
    first, width = np.maximum(knees, network.term_heads[terms.curve.rows]), int(np.ceil(typical))
    rises = curves.at(curve, first + width) - curves.at(curve, first)
    whole = curves.value[curves.first[curve + 1] - 1] - curves.value[curves.first[curve]]
    rises = np.where(rises > 0, rises * typical / width, whole / np.diff(curves.first)[curve])
    return np.asarray(terms.curve._replace(values=rises).most())


def _in_order(terms: Terms, order: Integers) -> Terms:
    members = terms.members._replace(target=np.argsort(order)[terms.members.target])
    members = members.take(np.argsort(members.target, kind="stable"))
    return Terms(terms.curve.take(order), terms.is_hard[order], members, terms.curves)
