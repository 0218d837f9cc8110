"""Contracts blocks of rigidly tied tasks that cannot pass one another into single tasks on one machine.

With no waiting, for example, a flow shop is one machine whose changeovers are the least delays between jobs.
"""

from dataclasses import replace

import numpy as np

from mixanneal.analysis.schedule.schedule import ABSENT
from mixanneal.compiler.lowering.formulas import Integers
from mixanneal.heuristics.sequencing.choices import Table
from mixanneal.heuristics.sequencing.events import events_of
from mixanneal.heuristics.sequencing.network import ORIGIN, Arcs, Changeovers, Modes, Network, Outputs, Uses

_MOST_ENTRIES = 2**26
"""Pairs of blocks times machines."""


def contracted(network: Network) -> Network | None:
    """None unless every block visits each machine once, and any two keep one order on all of them."""
    uses, (event, offset) = network.uses, events_of(network)
    block, count = event[::2], int(event.max()) + 1
    if (event[1::2] != block).any() or network.has_calendars or len(network.modes.most) > network.count:
        return None
    machines, column = np.unique(uses.resource, return_inverse=True)
    use = np.full((count, len(machines)), -1)
    use[block[uses.mode], column] = np.arange(len(column))
    if not 0 < use.size == len(column) or (use < 0).any() or count * use.size > _MOST_ENTRIES:
        return None
    starts, ends = offset[::2], offset[1::2]
    if (delays := _delays(network, machines, use, starts[uses.mode[use]], ends[uses.mode[use]])) is None:
        return None

    lengths, release = np.zeros(count, np.int64), np.full(count, ABSENT)
    np.maximum.at(lengths, block, ends)
    np.maximum.at(release, block, network.release - starts)
    each, none = np.arange(count), np.full(count, -1)

    def from_blocks(arcs: Arcs) -> Arcs:
        times = np.append(np.column_stack([starts, ends]) - lengths[block, None], [[0, 0]], axis=0)
        source, lag = (
            np.append(block, ORIGIN)[arcs.source],
            arcs.lag.plus(times[arcs.source, 1 * arcs.from_end]),
        )
        return arcs._replace(source=source, from_end=np.ones(len(source), bool), lag=lag)

    arcs = from_blocks(network.arcs)
    lag = arcs.lag.plus(-offset[2 * arcs.target + arcs.to_end])
    arcs = arcs._replace(target=block[arcs.target], to_end=np.zeros(len(arcs.source), bool), lag=lag)
    is_inside = arcs.source == arcs.target
    if (arcs.lag.most()[is_inside] + lengths[arcs.target[is_inside]] > 0).any():
        return None
    # The last row is the machines' first state, which holds only the first block back.
    first = _first_starts(network, machines, use, starts[uses.mode[use]])
    origin = int(release.min())
    table = np.vstack([delays - lengths[:, None], first.clip(origin) - origin])
    costs = _costs(network, machines, use)
    return replace(
        network,
        outputs=Outputs(network.outputs.cell, block[network.outputs.task], starts[network.outputs.task]),
        duration_cells=none,
        release=release,
        modes=Modes(Table.constant(lengths), lengths, none, none),
        uses=Uses(each, np.zeros_like(each), each),
        arcs=arcs.take(~is_inside),
        terms=network.terms._replace(members=from_blocks(network.terms.members)),
        changeovers=Changeovers((table,), np.array([count]), each),
        changeover_costs=Changeovers((costs,), np.array([count]), each),
        ready=np.array([origin]),
        capacities=np.zeros(0, np.int64),
    )


def _delays(
    network: Network, machines: Integers, use: Integers, starts: Integers, ends: Integers
) -> Integers | None:
    """From the start of each block to that of the next, or None if two could interleave.

    Each machine forbids a range of such delays. There is one order if those ranges leave no gap.
    """
    needed = [
        ends[:, k, None] - starts[:, k] + _between(network.changeovers, machine, use[:, k])
        for k, machine in enumerate(machines.tolist())
    ]
    order = np.argsort(starts.sum(axis=0))
    latest, earliest = needed[order[0]], -needed[order[0]].T
    for k in order[1:].tolist():
        is_apart = (latest < -needed[k].T) | (needed[k] < earliest)
        if is_apart[~np.eye(len(use), dtype=bool)].any():
            return None
        latest, earliest = np.maximum(latest, needed[k]), np.minimum(earliest, -needed[k].T)
    return np.asarray(latest)


def _between(changeovers: Changeovers, machine: int, uses: Integers, *, first: bool = False) -> np.ndarray:
    """From each of these uses to each; or if `first`, from the machine's initial state."""
    table, rows = changeovers.tables[machine], changeovers.row[uses]
    before = changeovers.initial[[machine]] if first else rows
    if table is None or (before < 0).any():
        return np.zeros((len(before), len(uses)), np.int64)
    return np.asarray(table[before[:, None], rows % table.shape[1]])


def _first_starts(network: Network, machines: Integers, use: Integers, starts: Integers) -> Integers:
    return np.asarray(
        np.max(
            [
                network.ready[machine]
                + _between(network.changeovers, machine, use[:, k], first=True)[0]
                - starts[:, k]
                for k, machine in enumerate(machines.tolist())
            ],
            axis=0,
        )
    )


def _costs(network: Network, machines: Integers, use: Integers) -> np.ndarray | None:
    costs = network.changeover_costs
    if not costs.any():
        return None
    return np.asarray(
        sum(
            np.vstack([_between(costs, machine, use[:, k]), _between(costs, machine, use[:, k], first=True)])
            for k, machine in enumerate(machines.tolist())
        )
    )
