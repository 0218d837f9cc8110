"""The code that brings cells, recurrences and minima up to date."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mixanneal.compiler.emit.code import Place, Value
from mixanneal.compiler.emit.formulas import Row
from mixanneal.compiler.emit.state import State, is_new, packed, type_of
from mixanneal.compiler.emit.visits import touched_rows, triggered_rows, with_full_evaluation
from mixanneal.compiler.lowering.formulas import Formula, Integers
from mixanneal.compiler.lowering.stages import CellStage, MinStage, RecurrenceStage
from mixanneal.compiler.lowering.triggers import Trigger, triggers_of
from mixanneal.problem.sets import LARGEST_INT


def emit_cells(state: State, stage: CellStage) -> None:
    state.open(stage.store)
    state.reserve(stage.rows)
    with (
        touched_rows(state, stage) as row,
        _changed(state, stage.formula, row, state.values[stage.store].at(row)) as new,
    ):
        state.publish(stage.store, row, new)


def emit_recurrence(state: State, stage: RecurrenceStage) -> None:
    """Sweep on from each touched row, as far as the last row that reads a changed one."""
    code, store, triggers = state.code, stage.store, triggers_of(stage)
    state.open(store)
    state.reserve(stage.rows)
    last_reader = state.frame.table(_last_readers(stage.rows, [t for t in triggers if t.store is store]))

    seeds, lowest, highest = state.new_stamps(stage.rows), code.variable(LARGEST_INT), code.variable(-1)
    for trigger, every_row in with_full_evaluation(
        state, stage, [t for t in triggers if t.store is not store]
    ):
        with triggered_rows(state, trigger, every_row) as row:
            seeds.first_visit(row)
            lowest.set(lowest.get().min(row))
            highest.set(highest.get().max(row))

    horizon = code.variable(-1)
    with code.repeat() as leave:
        row = lowest.get()
        leave.unless(row <= highest.get().max(horizon.get()))
        with code.when((row <= horizon.get()) | seeds.visited(row)):
            state.work.add(1)
            with _changed(state, stage.formula, row, state.values[store].at(row)) as new:
                state.publish(store, row, new)
                horizon.set(horizon.get().max(last_reader[row]))
        lowest.set(row + 1)


def emit_min(state: State, stage: MinStage) -> None:
    """A tournament tree per cell: node k is the least of nodes 2k and 2k + 1, and n terms start at n."""
    code, frame, store = state.code, state.frame, stage.store
    nothing = int(np.float64(math.inf).view(np.int64)) if store.bounds.real else LARGEST_INT
    sizes = np.diff(stage.starts)
    owners = np.repeat(np.arange(store.size), sizes)
    leaves = frame.table(np.arange(stage.rows) - stage.starts[owners] + sizes[owners])
    owner_of, trees = frame.table(owners), frame.table(2 * stage.starts)
    nodes = frame.workspace(2 * stage.rows, type_of(store.bounds), nothing)
    state.open(store, nothing)
    state.reserve(stage.rows * (int(sizes.max()).bit_length() + 2) + store.size)

    stamps, changed_trees = state.new_stamps(store.size), state.new_list(store.size + 1)
    with touched_rows(state, stage) as row:
        owner = owner_of[row]
        tree, node = trees[owner], code.variable(leaves[row])
        with _changed(state, stage.formula, row, nodes.at(tree + node.get())) as new:
            winner = code.variable(new)
            with code.repeat() as leave:
                state.write(nodes.at(tree + node.get()), winner.get())
                state.work.add(1)
                leave.unless(node.get() > 1)
                winner.set(winner.get().min(nodes[tree + (node.get() ^ 1)]))
                node.set(node.get() >> 1)
                leave.unless(is_new(winner.get(), nodes[tree + node.get()]))
            with code.when(node.get().equals(1)):
                changed_trees.push(owner, stamps.first_visit(owner).to(owner.type))
    with code.loop(0, changed_trees.count.get()) as k:
        owner = changed_trees.items[k]
        least = nodes[trees[owner] + 1]
        with code.when(is_new(least, state.values[store][owner])):
            state.publish(store, owner, least)


@contextmanager
def _changed(state: State, formula: Formula, row: Value, place: Place) -> Iterator[Value]:
    """Compute a row. The block gets its packed value, and runs only if the place holds another."""
    new, old = packed(Row(state, row).emit(formula)), place.get()
    with state.code.when(is_new(new, old)):
        state.count_undefined(old, new, formula.bounds)
        yield new


def _last_readers(rows: int, own_triggers: list[Trigger]) -> Integers:
    last = np.full(rows, -1)
    for trigger in own_triggers:
        cells = last[trigger.first : trigger.first + len(trigger.begin)]
        np.maximum(cells, np.where(trigger.end > trigger.begin, trigger.rows[trigger.end - 1], -1), out=cells)
    return last
