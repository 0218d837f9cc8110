"""The code that has the kernel measure each resource whose members have changed."""

import numpy as np

from mixanneal.compiler.emit.assembly import INT
from mixanneal.compiler.emit.state import State, is_new
from mixanneal.compiler.emit.visits import touched_rows
from mixanneal.compiler.lowering.resources import ResourceStage
from mixanneal.kernel.evaluators import ADDRESSES


def emit_resource(state: State, stage: ResourceStage) -> None:
    code, frame, store = state.code, state.frame, stage.store
    state.open(store)
    state.reserve(stage.rows)
    starts = frame.table(stage.starts)
    # Any order is a valid beginning for the next sort, so a revert need not restore these.
    orders = frame.workspace(int(stage.starts[-1]), fill=None)
    table = np.zeros((1, 0)) if stage.table is None else stage.table
    entries = frame.table(np.append(table, 0.0))
    with touched_rows(state, stage) as row:
        first = starts[row]
        count = starts[row + 1] - first
        state.work.add(count)
        arguments = [
            count,
            *(state.values[members].at(first).pointer for members in stage.members),
            orders.at(first).pointer,
            entries.at(0).pointer,
            frame.constant(table.shape[1]),
        ]
        new = code.call_at(frame.constant(ADDRESSES[stage.measure]), INT, *arguments)
        old = state.values[store][row]
        with code.when(is_new(new, old)):
            state.count_undefined(old, new, store.bounds)
            state.publish(store, row, new)
