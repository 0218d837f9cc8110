"""The generated `move(frame, buffer)` for a move of the model. It returns the kernel's `Outcome`."""

import math
from collections.abc import Sequence

from mixanneal.compiler.emit.assembly import INT, POINTER, REAL, Module
from mixanneal.compiler.emit.code import Code, Value
from mixanneal.compiler.emit.formulas import Row
from mixanneal.compiler.emit.frame import Frame, Layout, Region
from mixanneal.compiler.emit.state import State, type_of
from mixanneal.compiler.lowering.formulas import Formula
from mixanneal.compiler.lowering.moves import BUFFER, Assign, Branch, LoweredMove, Repeat, SetCell, Step
from mixanneal.kernel.variations import MOST_PASSES, Outcome


def move_name(number: int) -> str:
    return f"move{number}"


def emit_move(module: Module, number: int, move: LoweredMove, proposal: State) -> None:
    code = Code(module, move_name(number), INT, POINTER, POINTER)
    frame_pointer, buffer_pointer = code.arguments
    state, buffer = proposal.for_reading(code, frame_pointer), Frame(code, buffer_pointer, Layout())
    for word, store in enumerate(BUFFER):
        state.values[store] = Region(buffer, word, type_of(store.bounds))
    for store in move.locals:
        state.values[store] = state.frame.workspace(1, type_of(store.bounds), fill=None)
    steps = _Steps(state)
    steps.emit(move.steps)
    steps.finish(Outcome.DONE)


class _Steps:
    def __init__(self, state: State) -> None:
        self.state, self.code = state, state.code
        self.passes = self.code.variable(0)

    def emit(self, steps: Sequence[Step]) -> None:
        for step in steps:
            row = Row(self.state, self.code.value(0))
            self.state.work.add(1)
            match step:
                case Assign():
                    self._assign(step, row)
                case Branch():
                    with self.code.either(self._defined(step.test, row).differs(0)) as blocks:
                        for block, branch in zip(blocks, (step.then, step.otherwise), strict=True):
                            with block:
                                self.emit(branch)
                case Repeat():
                    self._repeat(step, row)

    def finish(self, outcome: Outcome) -> None:
        self.state.values[BUFFER.work][0] = self.state.work.get()
        self.code.finish(self.code.value(outcome))

    def _defined(self, formula: Formula, row: Row) -> Value:
        result = row.emit(formula)
        if result.defined is not None:
            self._give_up(~result.defined, Outcome.UNDEFINED)
        return result.value

    def _give_up(self, condition: Value, outcome: Outcome) -> None:
        with self.code.when(condition, likely=False):
            self.finish(outcome)

    def _assign(self, step: Assign, row: Row) -> None:
        arrays = self.state.values
        for target in step.targets:  # The row keeps these, so that no write below changes them.
            self._defined(target.value, row)
            if isinstance(target, SetCell):
                self._defined(target.cell, row)
                row.emit(target.coordinate)
        for target in step.targets:
            if not isinstance(target, SetCell):
                arrays[target.local][0] = row.emit(target.value).value
                continue
            cell, count = row.emit(target.cell).value, arrays[BUFFER.cell_count][0]
            arrays[BUFFER.cells][count] = cell
            arrays[BUFFER.cell_count][0] = count + (arrays[BUFFER.is_set][cell] ^ 1)
            arrays[BUFFER.is_set][cell] = 1
            arrays[BUFFER.values][cell] = row.emit(target.value).value.to(REAL)
            arrays[BUFFER.coordinates][cell] = row.emit(target.coordinate).otherwise(math.nan)

    def _repeat(self, step: Repeat, row: Row) -> None:
        first, last = self._defined(step.first, row), self._defined(step.last, row)
        length = self.code.intrinsic("ssub.sat", last, first).min(MOST_PASSES).max(-1) + 1
        self.passes.add(length)
        self._give_up(self.passes.get() > MOST_PASSES, Outcome.ENDLESS)
        with self.code.loop(0, length) as k:
            self.state.values[step.counter][0] = first + k
            self.emit(step.body)
