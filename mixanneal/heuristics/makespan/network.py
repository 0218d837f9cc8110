"""The precedences among some tasks, and the longest paths that they make."""

from typing import NamedTuple

import numpy as np

from mixanneal.analysis.schedule.faults import topological_order
from mixanneal.analysis.schedule.schedule import ABSENT
from mixanneal.compiler.lowering.formulas import Integers


class Network(NamedTuple):
    """Tasks are numbered along their arcs. Their count stands for time 0 as a source, and for the makespan.

    Each has an arc in and an arc out. A lag runs from the end of the source to the start of the target.
    """

    tasks: Integers
    """Their numbers in the schedule."""
    cells: Integers
    work: Integers
    """The least."""
    heads: Integers
    """The longest path to each one's start."""
    tails: Integers
    """And from its end."""
    source: Integers
    target: Integers
    lag: Integers
    bound: int
    """No schedule is shorter."""


def longest_paths(first: Integers, source: Integers, target: Integers, length: Integers) -> Integers:
    """To each task, from its first value or along arcs. Behind a cycle it is only what one pass gives."""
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
    ends: tuple[Integers, Integers],
    arcs: tuple[Integers, Integers, Integers],
) -> Network:
    """`tasks` are in topological order, and the arcs join them. `ends` are the releases and deliveries.

    All but `tasks` are by the schedule's numbers.
    """
    count, number = len(tasks), np.zeros(len(cells), np.int64)
    number[tasks] = np.arange(count)
    work, release, delivery = work[tasks], ends[0][tasks], ends[1][tasks]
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
