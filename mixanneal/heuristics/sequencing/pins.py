"""Takes the tasks that cannot move out of a network, and keeps what they mean for the others."""

from dataclasses import replace

import numpy as np

from mixanneal.analysis.arrays import joined
from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.schedule.schedule import ABSENT, Reservations
from mixanneal.compiler.lowering.formulas import Integers, Mask
from mixanneal.heuristics.sequencing.choices import Table
from mixanneal.heuristics.sequencing.network import ORIGIN, Arcs, Changeovers, Network
from mixanneal.heuristics.sequencing.reductions import deadlines_of


def pinned_tasks(network: Network, latest: Integers) -> Mask:
    """Marks those that their bounds, or a window that they fill, hold at their release."""
    terms, is_pinned = network.terms, network.release == latest
    members = terms.members.take((terms.is_hard & ~terms.curve.varies())[terms.members.target])
    members = members.take((members.source != ORIGIN) & (members.lag.least() > ABSENT))
    earliest = network.release[members.source] + network.lengths(members, members.lag.least())
    is_pinned[members.source[earliest == deadlines_of(network, members.target)]] = True
    return np.asarray(is_pinned)


def without_pins(network: Network, is_pinned: Mask, is_sequence: Mask) -> Network:
    """A pin stays, with a deadline, if it has a choice or another task could precede it on a sequence.

    `is_sequence` marks the machines on which the search keeps an order. Elsewhere a pin is a reservation.
    """
    uses, work = network.uses, network.modes.work
    task, is_on_sequence = (
        work.rows[uses.mode],
        np.append(is_sequence, False)[uses.resource.clip(max=len(is_sequence))],
    )
    is_gone = is_pinned & (np.diff(work.first) == 1) & (network.duration_cells < 0)
    ends = np.where(is_pinned, network.release, network.heads)[task] + work.values[uses.mode]
    while True:
        first_end = np.full(network.machines + len(network.capacities), -ABSENT)
        np.minimum.at(first_end, uses.resource[~is_gone[task]], ends[~is_gone[task]])
        stays = is_gone[task] & is_on_sequence & (first_end[uses.resource] <= network.release[task])
        if not stays.any():
            break
        is_gone[task[stays]] = False
    if is_gone.all():
        raise Unsuitable("no task is free")
    kept = np.flatnonzero(is_pinned & ~is_gone)
    no_end = np.zeros(len(kept), bool)
    held = Arcs(kept, no_end, np.arange(len(kept)), no_end, Table.constant(np.zeros_like(kept)))
    network = replace(network, terms=network.terms.with_deadlines(held, network.release[kept]))
    return _without(network, is_gone) if is_gone.any() else network


def _without(network: Network, is_gone: Mask) -> Network:
    starts, ends = np.append(network.release, 0), np.append(_ends(network, is_gone), 0)
    is_outside = np.append(is_gone, True)

    def from_origin(arcs: Arcs) -> Arcs:
        times = np.where(arcs.from_end, ends[arcs.source], starts[arcs.source]) * is_outside[arcs.source]
        return arcs._replace(
            source=np.where(is_outside[arcs.source], ORIGIN, arcs.source), lag=arcs.lag.plus(times)
        )

    arcs, uses = from_origin(network.arcs), network.uses
    due = arcs.take(is_gone[arcs.target] & (arcs.source != ORIGIN))
    deadlines = np.where(due.to_end, ends[due.target], starts[due.target])
    terms = network.terms._replace(members=from_origin(network.terms.members)).with_deadlines(
        due._replace(target=np.arange(len(deadlines)), to_end=np.zeros(len(deadlines), bool)), deadlines
    )

    task = network.modes.work.rows[uses.mode]
    used = np.flatnonzero(is_gone[task])
    used = used[np.lexsort((ends[task[used]], starts[task[used]]))]
    on_machine = uses.resource[used] < network.machines
    taken = (
        uses.resource[used],
        starts[task[used]],
        ends[task[used]],
        np.where(on_machine, 1, uses.amount[used]),
    )
    last = np.full(network.machines, -1)
    last[uses.resource[used[on_machine]]] = used[on_machine]

    def after_pins(changeovers: Changeovers) -> Changeovers:
        return changeovers._replace(
            initial=np.where(last >= 0, np.append(changeovers.row, 0)[last], changeovers.initial)
        )

    return replace(
        network,
        arcs=arcs.take(~is_gone[arcs.target]),
        terms=terms,
        changeovers=after_pins(network.changeovers),
        changeover_costs=after_pins(network.changeover_costs),
        ready=np.where(last >= 0, ends[np.append(task, 0)[last]], network.ready),
        reservations=Reservations(*map(joined, zip(network.reservations, taken, strict=True))),
    ).of(np.flatnonzero(~is_gone))


def _ends(network: Network, is_gone: Mask) -> Integers:
    ends = network.release + network.least_work
    for task in np.flatnonzero(is_gone & network.pauses).tolist():
        begins, finishes = network.breaks[:, network.modes.pause[network.modes.work.first[task]]]
        later = np.searchsorted(finishes, network.release[task], "right")
        while begins[later] < ends[task]:
            ends[task] += finishes[later] - begins[later]
            later += 1
    return np.asarray(ends)
