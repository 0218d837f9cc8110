"""Prepares a network for serial generation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mixanneal.analysis.errors import Unsuitable
from mixanneal.compiler.lowering.formulas import Integers, Mask, Numbers
from mixanneal.compiler.lowering.rows import starts_of
from mixanneal.heuristics.sequencing.layout import families, structs, words
from mixanneal.heuristics.sequencing.network import MOST_DEMANDS, ORIGIN, Arcs, Network
from mixanneal.heuristics.sequencing.objective import Objective
from mixanneal.problem.declarations import NEVER

Words = NDArray[np.uint64]

_LARGEST_CAPACITY = 2**61
"""With its guard bit it still fits a signed word."""
_MOST_FOR_REDUCTION = 10_000
"""Tasks. Finding the arcs that others imply takes memory in their square."""
_TIME_SHARE = 0.3
"""In a mode's load: the share of its duration, beside that of its use of the resources."""


class Direction(NamedTuple):
    first_successor: Numbers
    successors: Numbers
    times: Integers
    """Where the segments that the reservations leave begin; the last begins never."""
    free: Words


class ProjectLayout(NamedTuple):
    """kernel/sequencing/serial_sgs.pyx and memetic.pyx explain the fields."""

    directions: tuple[Direction, Direction]
    guards: Words
    demands: Words
    first_sequence_use: Numbers
    sequence_uses: Numbers
    timeline_sizes: list[int]
    has_overlaps: bool
    outer_arcs: Numbers
    release_count: int
    mode_loads: Numbers
    tails: Integers
    choosers: Numbers
    open_choices: Numbers
    terms_share: float


def sequence_machines(network: Network) -> Mask:
    """Marks those that a profile cannot stand for: they have changeovers, or tasks that take no time."""
    tables = zip(network.changeovers.tables, network.changeover_costs.tables, strict=True)
    is_sequence = np.array([times is not None or costs is not None for times, costs in tables], bool)
    instants = network.uses.resource[network.modes.work.values[network.uses.mode] == 0]
    is_sequence[instants[instants < network.machines]] = True
    return is_sequence


def project_layout(network: Network, objective: Objective) -> ProjectLayout:
    """The tasks must be in topological order."""
    uses, arcs, choices = network.uses, network.arcs, network.choices
    is_sequence = np.append(sequence_machines(network), np.zeros(len(network.capacities), bool))
    capacities = np.append(np.ones(network.machines, np.int64), network.capacities.clip(0, _LARGEST_CAPACITY))
    if len(capacities) * len(network.modes.most) > MOST_DEMANDS:
        raise Unsuitable("there are too many modes and resources for serial generation")
    demands = np.zeros((len(network.modes.most), len(capacities)), np.int64)
    np.add.at(demands, (uses.mode, uses.resource), np.where(uses.resource < network.machines, 1, uses.amount))
    if (demands > capacities).any():
        raise Unsuitable("a task needs more of a resource than there is")
    times, free = _profile(network, capacities)
    loads = _loads(network, demands, free[:-1].clip(1).min(axis=0) / 2 + np.median(free[:-1], axis=0) / 2)

    is_packed = ~is_sequence & demands.any(axis=0)
    top_bits = np.array([1 << capacity.bit_length() for capacity in capacities[is_packed].tolist()], np.int64)
    left = _packed(free[:, is_packed] + top_bits, top_bits)
    inner = np.flatnonzero(network.is_forward & ~_implied(network))
    forward = arcs.take(inner)
    backward = Arcs(forward.target, ~forward.to_end, forward.source, ~forward.from_end, forward.lag)
    releases = np.flatnonzero(arcs.source == ORIGIN)
    maximum_lags = np.flatnonzero((arcs.source != ORIGIN) & ~network.is_forward)

    in_sequence = np.flatnonzero(is_sequence[uses.resource])
    choosers = np.zeros(len(choices.sizes), np.int64)
    choosers[network.modes.work.choices] = np.arange(network.count)[:, None]
    return ProjectLayout(
        directions=(
            _direction(network.count, forward, inner, times, left),
            _direction(network.count, backward, inner, -times[::-1], np.roll(left[::-1], -1, axis=0)),
        ),
        guards=_packed(top_bits, top_bits),
        demands=_packed(demands[:, is_packed], top_bits),
        first_sequence_use=words(starts_of(uses.mode[in_sequence], len(demands))),
        sequence_uses=words(families(network)[0], uses.resource)[in_sequence],
        timeline_sizes=np.bincount(uses.resource[in_sequence], minlength=network.machines).tolist(),
        has_overlaps=bool((~forward.from_end).any() or (forward.lag.least() < 0).any()),
        outer_arcs=words(np.append(releases, maximum_lags)),
        release_count=len(releases),
        mode_loads=loads,
        tails=_urgency(network),
        choosers=words(choosers),
        open_choices=words(np.flatnonzero(choices.sizes > 1)),
        terms_share=objective.terms_share,
    )


def _profile(network: Network, capacities: Integers) -> tuple[Integers, Integers]:
    """When the reservations change, between two times that are never reached, and what is free then."""
    resource, begin, end, amount = network.reservations
    times = np.unique([-NEVER, *begin, *end, NEVER])
    changes = np.zeros((len(times), len(capacities)), np.int64)
    np.add.at(changes, (np.searchsorted(times, begin), resource), amount)
    np.add.at(changes, (np.searchsorted(times, end), resource), -amount)
    return times, (capacities - changes.cumsum(axis=0)).clip(0)


def _loads(network: Network, demands: Integers, capacities: Numbers) -> Numbers:
    """About how much time each mode adds to the makespan. The fuller a resource, the more it counts."""
    work = network.modes.work
    shares = work.values[:, None] * (demands / capacities.clip(1))
    totals = (np.add.reduceat(shares, work.first[:-1]) / np.diff(work.first)[:, None]).sum(axis=0)
    weights = (totals / max(1e-9, totals.max(initial=0))) ** 4
    length = max(1, int((network.heads + network.least_work).max() - network.heads.min()))
    of_time = work.values * (length / max(1, int(network.least_work.sum())))
    return np.asarray((1 - _TIME_SHARE) * shares @ (weights / max(1, weights.sum())) + _TIME_SHARE * of_time)


def _urgency(network: Network) -> Integers:
    """The negative of each task's latest start, if every term is to stay where it begins to cost."""
    terms, members = network.terms, network.terms.members.take(network.terms.members.source != ORIGIN)
    knees = np.maximum(network.term_heads, terms.curves.begin[terms.curves.first[terms.curve.least()]])
    overdue = network.lengths(members, members.lag.most()) - knees[members.target]
    from_starts = np.full(network.count, overdue.min(initial=0) - int(network.least_work.max()))
    np.maximum.at(from_starts, members.source, overdue)
    return network.tails(from_starts)


def _implied(network: Network) -> Mask:
    """Marks the plain arcs, from an end to a start without a lag, that a longer path of such arcs implies."""
    arcs, is_implied = network.arcs, np.zeros(len(network.arcs.source), bool)
    if network.count > _MOST_FOR_REDUCTION:
        return is_implied
    plain = np.flatnonzero(
        network.is_forward & arcs.from_end & (arcs.lag.least() == 0) & (arcs.lag.most() == 0)
    )
    plain = plain[np.lexsort((arcs.target[plain], -arcs.source[plain]))]
    reached = [0] * network.count
    for arc, source, target in zip(
        plain.tolist(), arcs.source[plain].tolist(), arcs.target[plain].tolist(), strict=True
    ):
        is_implied[arc] = reached[source] >> target & 1
        reached[source] |= reached[target] | 1 << target
    return is_implied


def _direction(count: int, arcs: Arcs, numbers: Integers, times: Integers, free: Words) -> Direction:
    order = np.argsort(arcs.source, kind="stable")
    flags = np.column_stack([arcs.from_end, arcs.to_end]).astype(np.int16)
    successors = structs(ends=words(arcs.target, numbers), flags=flags)[order]
    return Direction(words(starts_of(arcs.source, count)), successors, times, free)


def _packed(amounts: Integers, top_bits: Integers) -> Words:
    """The last axis, by resource, becomes one by word."""
    packed, shift = [np.zeros(amounts.shape[:-1], np.uint64)], 0
    for resource, top_bit in enumerate(top_bits.tolist()):
        if shift + top_bit.bit_length() > 64:
            packed, shift = [*packed, np.zeros_like(packed[0])], 0
        packed[-1] |= amounts[..., resource].astype(np.uint64) << np.uint64(shift)
        shift += top_bit.bit_length()
    return np.stack(packed, axis=-1)
