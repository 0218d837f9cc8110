"""The inverse of reading: for each cell of a store, the rows of a stage that depend on it."""

from collections import defaultdict
from collections.abc import Iterator
from math import prod

import numpy as np

from mixanneal.compiler.lowering.formulas import UNWATCHED, Formula, Integers, Load, Loop, Slab, Store, nodes
from mixanneal.compiler.lowering.rows import starts_of, unroll
from mixanneal.compiler.lowering.stages import Stage
from mixanneal.problem.records import record


@record()
class Trigger:
    """When cell `first + k` of the store changes, `rows[begin[k]:end[k]]` must be recomputed, in order."""

    store: Store
    first: int
    begin: Integers
    end: Integers
    rows: Integers
    shared: bool
    """Whether cells share stretches: a subscript is a variable, so any of them may be the one read."""


def triggers_of(stage: Stage) -> list[Trigger]:
    keys: dict[tuple[Store, Slab | None], list[Integers]] = defaultdict(list)
    width = max(1, stage.rows)
    every_row = np.arange(stage.rows)
    for formula in stage.formulas():
        for load, cells, rows in _dependencies(formula, every_row, every_row):
            keys[load.store, load.slab].append((cells * width + rows)[cells != UNWATCHED])
    triggers = []
    for (store, slab), found in keys.items():
        pairs = np.sort(np.concatenate(found))
        cells, rows = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], width)
        if len(cells):
            triggers.append(_trigger(store, slab, cells, rows))
    return triggers


def _dependencies(
    formula: Formula, own: Integers, outer: Integers
) -> Iterator[tuple[Load, Integers, Integers]]:
    """Each load with the cells it watches, given rows of the formula and the stage's row for each."""
    for node in nodes(formula):
        if isinstance(node, Load):
            yield node, _at(node.watched, own), outer
        elif isinstance(node, Loop):
            begin = _at(node.begin.values, own)
            which, inner = unroll(begin, _at(node.end.values, own) - begin)
            yield from _dependencies(node.term, inner, outer[which])


def _at(values: Integers, rows: Integers) -> Integers:
    return values[rows] if values.ndim else np.full(len(rows), values)


def _trigger(store: Store, slab: Slab | None, cells: Integers, rows: Integers) -> Trigger:
    if slab is None:
        first = int(cells[0])
        starts = starts_of(cells - first, 0)
        return Trigger(store, first, starts[:-1], starts[1:], rows, shared=False)
    starts = starts_of(cells - slab.first, prod(slab.shape))
    at_zero = tuple(slice(1 if axis in slab.chosen_axes else None) for axis in range(len(slab.shape)))
    leaders = np.arange(prod(slab.shape)).reshape(slab.shape)[at_zero]
    leader = np.broadcast_to(leaders, slab.shape).ravel()
    return Trigger(store, slab.first, starts[leader], starts[leader + 1], rows, shared=True)
