"""Loops over the rows of a stage that a proposal has touched, or over all rows in a full evaluation."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from mixanneal.compiler.emit.code import Value
from mixanneal.compiler.emit.state import State
from mixanneal.compiler.lowering.formulas import Loop, nodes
from mixanneal.compiler.lowering.stages import Stage
from mixanneal.compiler.lowering.triggers import Trigger, triggers_of


@contextmanager
def touched_rows(state: State, stage: Stage) -> Iterator[Value]:
    """Loop over the rows that read a changed cell. A row may come twice, and then finds no change."""
    code, triggers = state.code, triggers_of(stage)
    if stage.rows == 1 and all(not trigger.store.is_point for trigger in triggers):
        touched = state.loading
        for trigger in triggers:
            touched |= state.changed[trigger.store].count.get() > 0
        with code.when(touched):
            state.work.add(1)
            yield code.value(0)
    elif len(triggers) == 1 and not triggers[0].shared and not _has_loop(stage):
        with triggered_rows(state, triggers[0], stage.rows) as row:
            yield row
    else:
        gathered, stamps = state.new_list(stage.rows + 1), state.new_stamps(stage.rows)
        for trigger, every_row in with_full_evaluation(state, stage, triggers):
            with triggered_rows(state, trigger, every_row) as row:
                gathered.push(row, stamps.first_visit(row).to(row.type))
        with code.loop(0, gathered.count.get()) as k:
            yield gathered.items[k]


def with_full_evaluation(
    state: State, stage: Stage, triggers: list[Trigger]
) -> list[tuple[Trigger, int | None]]:
    """Each trigger, with how many rows it visits in a full evaluation: all for the first, else None."""
    nothing = np.zeros(0, np.int64)
    first, *others = triggers or [Trigger(state.point, 0, nothing, nothing, nothing, shared=False)]
    return [(first, stage.rows), *((trigger, None) for trigger in others)]


@contextmanager
def triggered_rows(state: State, trigger: Trigger, every_row: int | None) -> Iterator[Value]:
    """The rows that the changed cells of one store call for; in a full evaluation, `every_row` rows."""
    code, frame, changed = state.code, state.frame, state.changed[trigger.store]
    # Two slots follow the cells': an empty one for cells that no row reads, and one for all rows.
    listed, all_rows = len(trigger.rows), np.arange(every_row or 0)
    begins = frame.table(np.append(trigger.begin, [listed, listed]))
    ends = frame.table(np.append(trigger.end, [listed, listed + len(all_rows)]))
    rows = frame.table(np.append(trigger.rows, all_rows))

    count = changed.count.get()
    previous = code.variable(-1)
    with (
        code.loop(0, count if every_row is None else state.loading.pick(1, count)) as k,
        ExitStack() as scope,
    ):
        slot = changed.items[k] - frame.constant(trigger.first) if trigger.first else changed.items[k]
        unread = frame.constant(len(trigger.begin))
        if trigger.first or len(trigger.begin) < trigger.store.size:
            slot = slot.is_below(unread).pick(slot, unread)
        if every_row is not None:
            slot = state.loading.pick(unread + 1, slot)
        begin, end = begins[slot], ends[slot]
        if trigger.shared:
            scope.enter_context(code.when(begin.differs(previous.get()) & (begin < end)))
            previous.set(begin)
        state.work.add(end - begin)
        with code.loop(begin, end) as position:
            yield rows[position]


def _has_loop(stage: Stage) -> bool:
    return any(isinstance(node, Loop) for node in nodes(stage.formula))
