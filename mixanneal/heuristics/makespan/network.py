"""The activity-on-node network of some tasks, with the heads and tails of the critical path method."""

from typing import NamedTuple

import numpy as np

from mixanneal.analysis.schedule.faults import topological_order
from mixanneal.analysis.schedule.schedule import ABSENT
from mixanneal.compiler.lowering.formulas import Integers


class Network(NamedTuple):
    """Tasks are numbered in topological order. Their count stands for both the source and the sink.

    Each has an arc in and an arc out. A lag runs from the end of the source to the start of the target.
    """

    tasks: Integers
    """Their numbers in the schedule."""
    cells: Integers
    work: Integers
    """The processing time of each one's quickest mode."""
    heads: Integers
    """The longest path to each one's start."""
    tails: Integers
    """The longest path from each one's end to the sink."""
    source: Integers
    target: Integers
    lag: Integers
    bound: int
    """The length of the critical path, which is a lower bound on the makespan."""


def longest_paths(first: Integers, source: Integers, target: Integers, length: Integers) -> Integers:
    """The longest path to each task, where `first` is its length without arcs. Too short after a cycle."""
    rank = np.full(len(first), len(first))
    order = topological_order(len(first), source, target)
    rank[order] = np.arange(len(order))
    arcs = np.argsort(rank[source], kind="stable")
    longest = first.tolist()
    for earlier, later, step in zip(
        *(column[arcs].tolist() for column in (source, target, length)), strict=True
    ):
        longest[later] = min(max(longest[later], longest[earlier] + step), -ABSENT)
    return np.array(longest, np.int64)


def network_of(
    tasks: Integers,
    cells: Integers,
    work: Integers,
    margins: tuple[Integers, Integers],
    arcs: tuple[Integers, Integers, Integers],
) -> Network:
    """`tasks` are in topological order. `margins` are (release, delivery); `arcs` (source, target, lag).

    The other arguments use the schedule's numbers of tasks.
    """
    count, number = len(tasks), np.zeros(len(cells), np.int64)
    number[tasks] = np.arange(count)
    work, release, delivery = work[tasks], margins[0][tasks], margins[1][tasks]
    source, target, lag = number[arcs[0]], number[arcs[1]], arcs[2]
    heads = longest_paths(release, source, target, work[source] + lag)
    tails = longest_paths(delivery, target, source, work[target] + lag)

    released, delivered = np.ones(count, bool), np.ones(count, bool)
    released[target[heads[source] + work[source] + lag >= release[target]]] = False
    delivered[source[tails[target] + work[target] + lag >= delivery[source]]] = False
    first, last = np.flatnonzero(released), np.flatnonzero(delivered)
    return Network(
        tasks,
        cells[tasks],
        work,
        heads,
        tails,
        np.concatenate([source, np.full(len(first), count), last]),
        np.concatenate([target, first, np.full(len(last), count)]),
        np.concatenate([lag, release[first], delivery[last]]),
        int((heads + work + tails).max()),
    )
