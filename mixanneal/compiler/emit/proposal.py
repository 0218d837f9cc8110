"""The generated `propose(frame, count, cells, trial)`.

The kernel has written the changed cells into the point, and copied the current score into `trial`.
The function runs the stages in order, notes every write in the journal, and updates `trial`.
"""

import math
from enum import IntEnum

from mixanneal.compiler.emit.assembly import INT, INT32, POINTER, REAL, VOID, Module
from mixanneal.compiler.emit.code import Array, Code, Value
from mixanneal.compiler.emit.formulas import Row
from mixanneal.compiler.emit.frame import Frame, Layout, Region, Word
from mixanneal.compiler.emit.resources import emit_resource
from mixanneal.compiler.emit.stages import emit_cells, emit_min, emit_recurrence
from mixanneal.compiler.emit.state import CellList, State, is_new
from mixanneal.compiler.emit.sums import emit_sum
from mixanneal.compiler.emit.visits import touched_rows
from mixanneal.compiler.lowering.resources import ResourceStage
from mixanneal.compiler.lowering.stages import (
    CapStage,
    CellStage,
    MinStage,
    Plan,
    RecurrenceStage,
    RuleStage,
    SumStage,
    ViolationStage,
)

PROPOSE = "propose"


class _Field(IntEnum):
    """The words of the kernel's struct Score (core/evaluator.pxd)."""

    UNDEFINED = 0
    BROKEN = 1
    VIOLATION = 2
    OBJECTIVE = 4


def emit_proposal(module: Module, plan: Plan, layout: Layout) -> State:
    code = Code(module, PROPOSE, VOID, POINTER, INT, POINTER, POINTER)
    frame_pointer, count, cells, trial = code.arguments
    state = State(code, Frame(code, frame_pointer, layout), plan.point)
    state.changed[plan.point] = CellList(Array(cells, INT32), code.variable(count))
    score = _ScoreChange(state)
    for stage in plan.stages:
        match stage:
            case CellStage():
                emit_cells(state, stage)
            case RecurrenceStage():
                emit_recurrence(state, stage)
            case MinStage():
                emit_min(state, stage)
            case SumStage():
                emit_sum(state, stage)
            case ResourceStage():
                emit_resource(state, stage)
            case RuleStage():
                score.emit_rules(stage)
            case CapStage():
                state.values[stage.caps] = state.frame.workspace(stage.rows, fill=None)
                score.emit_rules(stage)
    score.emit_totals(plan, trial)
    state.close()
    code.finish()
    return state


class _ScoreChange:
    """What the rules add to the score, as changes from the current one."""

    def __init__(self, state: State) -> None:
        self.state = state
        code = state.code
        self.broken, self.undefined = code.variable(0), code.variable(0)
        self.violation, self.penalty = code.variable(0.0), code.variable(0.0)
        self.instances = 0

    def emit_rules(self, stage: ViolationStage) -> None:
        state, first = self.state, self.instances
        self.instances += stage.rows
        state.reserve(stage.rows)
        violations, weights = (Region(state.frame, word, REAL) for word in (Word.VIOLATIONS, Word.WEIGHTS))
        with touched_rows(state, stage) as row:
            instance = row + state.frame.constant(first) if first else row
            result = Row(state, row).emit(stage.formula)
            new, old = result.value.to(REAL), violations[instance]
            if result.defined is not None:
                new = result.defined.pick(new, math.nan)
            with state.code.when(is_new(new, old)):
                state.write(violations.at(instance), new)
                if result.defined is not None:
                    self.undefined.add((old >= 0).to(INT) - result.defined.to(INT))
                    new, old = new.max(0), old.max(0)
                self.broken.add((new > 0).to(INT) - (old > 0).to(INT))
                self.violation.add(new - old)
                self.penalty.add((new - old) * weights[instance])

    def emit_totals(self, plan: Plan, trial: Value) -> None:
        state = self.state
        counts, amounts = Array(trial, INT), Array(trial, REAL)
        counts.at(_Field.BROKEN).add(self.broken.get())
        amounts.at(_Field.VIOLATION).add(self.violation.get())
        state.frame.word(Word.PENALTY_CHANGE, REAL).set(self.penalty.get())

        only_row, undefined = Row(state, state.code.value(0)), state.code.value(0)
        for rank, objective in enumerate(plan.objectives):
            result = only_row.emit(objective)
            amounts[_Field.OBJECTIVE + rank] = result.otherwise(0)
            if result.defined is not None:
                undefined += (~result.defined).to(INT)
        if not any(formula.fallible for formula in (*plan.objectives, *(r.formula for r in plan.rules))):
            return
        # Undefined terms are counted too, so that a point with fewer of them is nearer a way out.
        tallies = state.frame.workspace(2)
        state.reserve(2)
        for k, change in enumerate((self.undefined, state.undefined_change)):
            state.write(tallies.at(k), tallies[k] + change.get())
        undefined += tallies[0]
        counts[_Field.UNDEFINED] = (undefined > 0).pick(undefined + tallies[1], 0)
