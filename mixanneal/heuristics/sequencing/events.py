"""Joins the starts and ends that equalities tie into events, and the tasks that arcs connect into jobs."""

from typing import NamedTuple

import numpy as np

from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.schedule.paths import components
from mixanneal.analysis.schedule.schedule import ABSENT
from mixanneal.compiler.lowering.formulas import Integers, Mask, Numbers
from mixanneal.compiler.lowering.rows import starts_of
from mixanneal.heuristics.sequencing.layout import structs, words
from mixanneal.heuristics.sequencing.network import MOST_DEMANDS, ORIGIN, Arcs, Network
from mixanneal.heuristics.sequencing.objective import Objective

_LARGEST_JOB = 48
"""In tasks, as in kernel/sequencing/insertion.pyx. A larger one is inserted in pieces."""
_LEAST_FOR_HUB = 4
"""Sources, and targets. With fewer, a hub saves no edges."""


class Events(NamedTuple):
    """By twice a task, plus 1 for its end: its event, and how long after that event it is."""

    event: Integers
    offset: Integers

    def of_arcs(self, arcs: Arcs) -> tuple[Integers, Integers, Integers]:
        """The events that each leads from and to, and what it adds to its lag there. Time 0 comes last."""
        event, offset = np.append(self.event, self.event.max() + 1), np.append(self.offset, 0)
        source = np.where(arcs.source == ORIGIN, -1, 2 * arcs.source + arcs.from_end)
        target = 2 * arcs.target + arcs.to_end
        return event[source], event[target], offset[source] - offset[target]


class _Edges(NamedTuple):
    """Between `size` events and then time 0. The length of each is its arc's lag plus its offset."""

    size: int
    source: Integers
    target: Integers
    offset: Integers
    arc: Integers


class EventLayout(NamedTuple):
    """kernel/sequencing/temporal_network.pxd and partial_schedule.pyx explain the fields."""

    anchors: Numbers
    releases: Integers
    first_out: Numbers
    edges_out: Numbers
    first_in: Numbers
    edges_in: Numbers
    first_anchored: Numbers
    anchored: Numbers
    open_modes: Numbers
    least_lags: Integers
    owners: Numbers
    least_pick_costs: Numbers
    has_other_costs: bool
    first_of_job: Numbers
    job_of: Numbers
    shared: Numbers
    capacities: Integers
    demands: Integers
    reservations: Integers


def events_of(network: Network) -> Events:
    modes, each = network.modes, np.arange(network.count)
    is_rigid = ~(modes.work.varies() | network.pauses)
    is_rigid &= modes.work._replace(values=modes.most == modes.work.values).least()
    own = np.repeat(network.least_work * is_rigid, 2) * np.tile([0, 1], network.count)
    events = Events(np.column_stack([2 * each, 2 * each + ~is_rigid]).ravel(), own)

    arcs = network.arcs.take((network.arcs.source != ORIGIN) & ~network.arcs.lag.varies())
    source, target, length = events.of_arcs(arcs)
    tight = set(zip(source.tolist(), target.tolist(), (length + arcs.lag.least()).tolist(), strict=True))
    neighbours: dict[int, list[tuple[int, int]]] = {}
    for first, second, gap in sorted(tight):
        if (second, first, -gap) in tight:
            neighbours.setdefault(first, []).append((second, gap))
    root, distance = np.arange(2 * network.count), np.zeros(2 * network.count, np.int64)
    while neighbours:
        reached = [next(iter(neighbours))]
        for known in reached:
            for other, gap in neighbours.pop(known, ()):
                if other in neighbours and root[other] == other:
                    root[other], distance[other] = reached[0], distance[known] + gap
                    reached.append(other)
    event, offset = np.unique(root[events.event], return_inverse=True)[1], distance[events.event] + own
    least = np.full(event.max() + 1, -ABSENT)
    np.minimum.at(least, event, offset)
    return Events(event, offset - least[event])


def has_equalities(network: Network) -> bool:
    """Whether an event belongs to several tasks."""
    event = events_of(network).event.reshape(-1, 2)
    return bool(event.max() + 1 < network.count + np.count_nonzero(event[:, 0] != event[:, 1]))


def by_job(network: Network) -> Network:
    """With the tasks job by job, and within a job along its arcs as far as they form no cycle."""
    rank, order = np.full(network.count, network.count), network.topological_order
    rank[order] = np.arange(len(order))
    return network.of(np.lexsort((rank, network.heads, _jobs(network))))


def event_layout(network: Network, objective: Objective) -> EventLayout:
    """The tasks must be in the order of `by_job`."""
    events, choices, count = events_of(network), network.choices, network.count
    arcs, edges = network.arcs, _edges(network.arcs, events)
    size = edges.size

    def listed(own: Integers, other: Integers, kept: Mask) -> tuple[Numbers, Numbers]:
        order = np.flatnonzero(kept)[np.argsort(own[kept], kind="stable")]
        rows = structs(offset=edges.offset[order], rest=words(other[order], edges.arc[order]))
        return words(starts_of(own[order], size + 1)), rows

    releases = np.full(size, ABSENT)
    np.maximum.at(releases, events.event[::2], network.release - events.offset[::2])
    anchored = np.argsort(events.event, kind="stable")
    owners = np.full(len(choices.sizes), count)
    owners[network.own_choices] = np.arange(count)
    owners[0] = count
    job = _jobs(network)
    place = np.arange(count) - np.searchsorted(job, job)
    job_of = np.cumsum(place % _LARGEST_JOB == 0) - 1
    none, nothing = np.full(count, -1), np.zeros((count, 5))
    most = network.modes.work._replace(values=network.modes.most)
    return EventLayout(
        structs(offsets=events.offset.reshape(-1, 2), events=words(events.event.reshape(-1, 2))),
        releases,
        *listed(edges.source, edges.target, edges.source <= size),
        *listed(edges.target, edges.source, edges.source < size),
        first_anchored=words(starts_of(events.event, size + 1)),
        anchored=words(anchored),
        open_modes=structs(
            work=network.least_work,
            most=np.where((most.least() == ABSENT) | network.pauses, ABSENT, most.most()),
            rest=words(none, none, none, nothing),
        ),
        least_lags=np.append(arcs.lag.least(), network.terms.members.lag.least()),
        owners=words(owners),
        least_pick_costs=network.least_pick_costs,
        has_other_costs=objective.has_other_costs or not objective.weight,
        first_of_job=words(starts_of(job_of, 0)),
        job_of=words(job_of),
        shared=words(np.flatnonzero(choices.is_shared & (choices.sizes > 1))),
        **_pools(network),
    )


def _edges(arcs: Arcs, events: Events) -> _Edges:
    """Where many events each lead to many others alike, as a limit on a span does, they go through a hub."""
    source, target, offset = events.of_arcs(arcs)
    lengths, origin = arcs.lag.most() + offset, int(events.event.max()) + 1
    is_kept = (source != target) | (lengths > 0)
    spreading = np.flatnonzero(~arcs.lag.varies() & (arcs.source != ORIGIN) & (lengths < 0))
    spreading = spreading[np.lexsort((lengths[spreading], target[spreading], source[spreading]))]
    first = starts_of(source[spreading], origin)
    alike: dict[bytes, list[Integers]] = {}
    for event in np.flatnonzero(np.diff(first) >= _LEAST_FOR_HUB).tolist():
        own = spreading[first[event] : first[event + 1]]
        alike.setdefault(np.append(target[own], lengths[own] - lengths[own[0]]).tobytes(), []).append(own)

    parts, size = [], origin
    for group in (np.array(rows) for rows in alike.values() if len(rows) >= _LEAST_FOR_HUB):
        is_kept[group] = False
        into, out = group[:, 0], group[0]
        parts.append((source[into], np.full_like(into, size), offset[into], into))
        parts.append((np.full_like(out, size), target[out], offset[out] - lengths[out[0]], out))
        size += 1
    kept = np.flatnonzero(is_kept)
    parts.append((np.where(source == origin, size, source)[kept], target[kept], offset[kept], kept))
    return _Edges(size, *map(np.concatenate, zip(*parts, strict=True)))


def _pools(network: Network) -> dict[str, Integers]:
    resource, begin, end, amount = (
        column[network.reservations.resource >= network.machines] for column in network.reservations
    )
    uses, count = network.uses, len(network.modes.most)
    if (count + len(resource)) * len(network.capacities) > MOST_DEMANDS:
        raise Unsuitable("there are too many modes and resources")
    demands, in_pool = (
        np.zeros((count + len(resource), len(network.capacities)), np.int64),
        uses.resource >= network.machines,
    )
    np.add.at(demands, (uses.mode[in_pool], uses.resource[in_pool] - network.machines), uses.amount[in_pool])
    demands[count + np.arange(len(resource)), resource - network.machines] = amount
    return {
        "capacities": network.capacities,
        "demands": demands,
        "reservations": np.column_stack([begin, end]),
    }


def _jobs(network: Network) -> Integers:
    arcs = network.arcs.take(network.is_forward)
    return components(network.count, arcs.source, arcs.target)
