"""The generated `gradient(frame, rank, result)`, by reverse-mode automatic differentiation.

The stages run backwards, each adding to the adjoints of the cells that it reads. The gradient of one
objective plus the weighted violations is added to `result`, with NaN where there is no derivative.
"""

import math
from contextlib import AbstractContextManager

import numpy as np

from mixanneal.compiler.emit.assembly import INT, POINTER, REAL, VOID, Module
from mixanneal.compiler.emit.code import Array, Code, Value
from mixanneal.compiler.emit.formulas import Row
from mixanneal.compiler.emit.frame import Region, Word
from mixanneal.compiler.emit.state import State
from mixanneal.compiler.lowering.formulas import Formula, Load, Loop, Store
from mixanneal.compiler.lowering.gradient import partial_derivatives
from mixanneal.compiler.lowering.stages import MinStage, Plan, RuleStage, Stage, StoreStage, SumStage

GRADIENT = "gradient"


def emit_gradient(module: Module, plan: Plan, proposal: State) -> None:
    code = Code(module, GRADIENT, VOID, POINTER, INT, POINTER)
    frame_pointer, rank, result = code.arguments
    state = proposal.for_reading(code, frame_pointer)
    backward = _ReversePass(state, plan, Array(result, REAL))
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


class _ReversePass:
    def __init__(self, state: State, plan: Plan, result: Array) -> None:
        self.state, self.code, self.frame = state, state.code, state.frame
        self.adjoints: dict[Store, Array | Region] = {plan.point: result}
        for stage in plan.stages:
            if isinstance(stage, StoreStage) and stage.formula.real:
                self.adjoints[stage.store] = self.frame.workspace(stage.store.size, REAL, fill=None)
                with self.code.loop(0, self.frame.constant(stage.store.size)) as cell:
                    self.adjoints[stage.store][cell] = 0

    def stage(self, stage: Stage, first_instance: int) -> None:
        count = self.frame.constant(stage.rows)
        self.state.work.add(count)
        with self.code.loop(0, count) as k:
            row = Row(self.state, count - k - 1)  # a recurrence passes adjoints to its earlier rows
            adjoint = self._adjoint_of_row(stage, row, first_instance)
            with self._unless_zero(adjoint):
                self.pass_down(row, stage.formula, adjoint)

    def pass_down(self, row: Row, formula: Formula, adjoint: Value) -> None:
        for leaf, local in partial_derivatives(formula).items():
            passed = adjoint * row.emit(local).otherwise(math.nan)
            if isinstance(leaf, Load):
                self.adjoints[leaf.store].at(row.emit(leaf.address).otherwise(0)).add(passed)
            else:
                self._through_loop(row, leaf, passed)

    def _adjoint_of_row(self, stage: Stage, row: Row, first_instance: int) -> Value:
        if not isinstance(stage, StoreStage):
            instance = row.row + self.frame.constant(first_instance)
            broken = Region(self.frame, Word.VIOLATIONS, REAL)[instance] > 0
            return broken.pick(Region(self.frame, Word.WEIGHTS, REAL)[instance], 0)
        adjoints = self.adjoints[stage.store]
        if isinstance(stage, SumStage):
            return adjoints[row.emit(stage.owner).value]
        if not isinstance(stage, MinStage):
            return adjoints[row.row]
        owner = self.frame.table(np.repeat(np.arange(stage.store.size), np.diff(stage.starts)))[row.row]
        wins = row.emit(stage.formula).value.equals(self.state.values[stage.store][owner])
        adjoint = adjoints[owner]
        adjoints[owner] = wins.pick(0, adjoint)  # of terms that tie, one takes it all
        return wins.pick(adjoint, 0)

    def _through_loop(self, row: Row, loop: Loop, adjoint: Value) -> None:
        begin, end = row.emit(loop.begin).value, row.emit(loop.end).value
        result = None if loop.fold == "sum" else row.emit(loop).value
        left = self.code.variable(adjoint)
        with self._unless_zero(adjoint), self.code.loop(begin, end) as k:
            inner, share = Row(self.state, k), adjoint
            if result is not None and loop.fold == "prod":
                share = adjoint * result / inner.emit(loop.term).value
            elif result is not None:
                share = inner.emit(loop.term).value.equals(result).pick(left.get(), 0)
                left.add(-share)
            with self._unless_zero(share):
                self.pass_down(inner, loop.term, share)

    def _unless_zero(self, adjoint: Value) -> AbstractContextManager[None]:
        return self.code.when(~adjoint.equals(0))
