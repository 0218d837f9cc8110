"""Longest paths in a precedence graph, as in the critical path method."""

import numpy as np

from mixanneal.analysis.schedule.faults import topological_order
from mixanneal.analysis.schedule.schedule import ABSENT
from mixanneal.compiler.lowering.formulas import Integers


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


def components(count: int, source: Integers, target: Integers) -> Integers:
    """For each task, the first that some arcs connect it with."""
    groups = np.arange(count)
    while (groups[source] != groups[target]).any():
        np.minimum.at(groups, source, groups[target])
        np.minimum.at(groups, target, groups[source])
        groups = groups[groups]
    return groups
