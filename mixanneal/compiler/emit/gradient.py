"""The generated `gradient(frame, rank, slopes)`: the stages run backwards, passing slopes to what they read.

It adds the slope of one objective plus the weighted violations to `slopes`, and NaN where there is none.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mixanneal.compiler.emit.code import INT, POINTER, REAL, VOID, Array, Code, Module, Value
from mixanneal.compiler.emit.formulas import Row
from mixanneal.compiler.emit.frame import Region, Word
from mixanneal.compiler.emit.state import State
from mixanneal.compiler.lowering.formulas import Formula, Load, Loop, Store
from mixanneal.compiler.lowering.slopes import slopes_of
from mixanneal.compiler.lowering.stages import MinStage, Plan, RuleStage, Stage, StoreStage, SumStage

GRADIENT = "gradient"


def emit_gradient(module: Module, plan: Plan, proposal: State) -> None:
    code = Code(module, GRADIENT, VOID, POINTER, INT, POINTER)
    frame_pointer, rank, slopes = code.arguments
    state = proposal.for_reading(code, frame_pointer)
    backward = _Backward(state, plan, Array(slopes, REAL))
    for own_rank, objective in enumerate(plan.objectives):
        with code.when(rank.equals(own_rank)):
            backward.pass_down(Row(state, code.value(0)), objective, code.value(1.0))
    instances = sum(stage.rows for stage in plan.rules)
    for stage in reversed(plan.stages):
        instances -= stage.rows if isinstance(stage, RuleStage) else 0
        if stage.formula.real:
            backward.stage(stage, instances)
    state.frame.word(Word.WORK).set(state.work.get())
    code.finish()


class _Backward:
    def __init__(self, state: State, plan: Plan, slopes: Array) -> None:
        self.state, self.code, self.frame = state, state.code, state.frame
        self.slopes: dict[Store, Array | Region] = {plan.point: slopes}
        for stage in plan.stages:
            if isinstance(stage, StoreStage) and stage.formula.real:
                self.slopes[stage.store] = self.frame.workspace(stage.store.size, REAL, fill=None)
                with self.code.loop(0, self.frame.constant(stage.store.size)) as cell:
                    self.slopes[stage.store][cell] = 0

    def stage(self, stage: Stage, first_instance: int) -> None:
        count = self.frame.constant(stage.rows)
        self.state.work.add(count)
        with self.code.loop(0, count) as k:
            row = Row(self.state, count - k - 1)  # a recurrence passes slopes to its earlier rows
            slope = self._slope_of_row(stage, row, first_instance)
            with self._unless_flat(slope):
                self.pass_down(row, stage.formula, slope)

    def pass_down(self, row: Row, formula: Formula, slope: Value) -> None:
        for leaf, local in slopes_of(formula).items():
            passed = slope * row.emit(local).otherwise(math.nan)
            if isinstance(leaf, Load):
                self.slopes[leaf.store].at(row.emit(leaf.address).otherwise(0)).add(passed)
            else:
                self._through_loop(row, leaf, passed)

    def _slope_of_row(self, stage: Stage, row: Row, first_instance: int) -> Value:
        if not isinstance(stage, StoreStage):
            instance = row.row + self.frame.constant(first_instance)
            broken = Region(self.frame, Word.VIOLATIONS, REAL)[instance] > 0
            return broken.pick(Region(self.frame, Word.WEIGHTS, REAL)[instance], 0)
        slopes = self.slopes[stage.store]
        if isinstance(stage, SumStage):
            return slopes[row.emit(stage.owner).value]
        if not isinstance(stage, MinStage):
            return slopes[row.row]
        owner = self.frame.table(np.repeat(np.arange(stage.store.size), np.diff(stage.starts)))[row.row]
        wins = row.emit(stage.formula).value.equals(self.state.values[stage.store][owner])
        slope = slopes[owner]
        slopes[owner] = wins.pick(0, slope)  # of terms that tie, one takes it all
        return wins.pick(slope, 0)

    def _through_loop(self, row: Row, loop: Loop, slope: Value) -> None:
        begin, end = row.emit(loop.begin).value, row.emit(loop.end).value
        result = None if loop.fold == "sum" else row.emit(loop).value
        left = self.code.variable(slope)
        with self._unless_flat(slope), self.code.loop(begin, end) as k:
            inner, share = Row(self.state, k), slope
            if result is not None and loop.fold == "prod":
                share = slope * result / inner.emit(loop.term).value
            elif result is not None:
                share = inner.emit(loop.term).value.equals(result).pick(left.get(), 0)
                left.add(-share)
            with self._unless_flat(share):
                self.pass_down(inner, loop.term, share)

    @contextmanager
    def _unless_flat(self, slope: Value) -> Iterator[None]:
        with self.code.when(~slope.equals(0)):
            yield
