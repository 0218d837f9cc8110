"""What the whole plan shows about a schedule: which choices shape it, and how far its times can reach."""

from collections.abc import Iterator

import numpy as np

from mixanneal.analysis.schedule.schedule import (
    MANY_CELLS,
    NO_CELL,
    Attributes,
    Landmarks,
    Schedule,
    Structure,
)
from mixanneal.compiler.lowering.formulas import Formula, Integers, Known, Load, Loop, Operation, Store, loads
from mixanneal.compiler.lowering.rows import unroll
from mixanneal.compiler.lowering.stages import CellStage, Plan, RuleStage, Stage, StoreStage
from mixanneal.compiler.lowering.triggers import triggers_of
from mixanneal.problem.declarations import LATEST_TIME, NEVER

_DIFFERENCES = ("<", "<=", "==", "!=", "excess", "min", "max", "mod")
"""Operations in which what matters is how far apart the operands are."""


def surveyed(structure: Structure, plan: Plan) -> Schedule:
    cells = _SoleCells(plan)
    sizes = np.cumsum([len(section) for section in structure.attributes])
    attribute_cells = np.full(sizes[-1], NO_CELL)
    most = np.concatenate(structure.attributes)
    for place, store in structure.stores:
        attribute_cells[place : place + store.size] = cells.of_store(store)
        most[place : place + store.size] = store.bounds.high
    rule_cells = [
        np.full(stage.rows, NO_CELL) if stage.rule in structure.kept_rules else cells.of(stage)
        for stage in plan.rules
    ]

    moments = _Moments(structure, plan)
    longest_changeover = max(
        (int(t.max(initial=0)) for t in structure.changeovers if t is not None), default=0
    )
    work = most[: len(structure.cells)].clip(0).sum(dtype=float)
    return Schedule(
        **vars(structure),
        attribute_cells=Attributes(*np.split(attribute_cells, sizes[:-1])),
        rule_cells=np.concatenate([np.zeros(0, np.int64), *rule_cells]),
        landmarks=Landmarks(*map(np.concatenate, zip(*moments.landmarks, strict=True))),
        last_moment=max(moments.latest, int(structure.breaks[structure.breaks < NEVER].max(initial=0))),
        length=int(min(work + len(structure.cells) * (1 + longest_changeover + moments.gap), LATEST_TIME)),
    )


class _SoleCells:
    """For each row of a stage, the one cell of the point that it depends on, or NO_CELL or MANY_CELLS."""

    def __init__(self, plan: Plan) -> None:
        self._stages = {stage.store: stage for stage in plan.stages if isinstance(stage, CellStage)}
        self._known = {plan.point: np.arange(plan.point.size)}

    def of_store(self, store: Store) -> Integers:
        if store not in self._known:
            stage = self._stages.get(store)
            self._known[store] = np.full(store.size, MANY_CELLS) if stage is None else self.of(stage)
        return self._known[store]

    def of(self, stage: Stage) -> Integers:
        least, most = np.full(stage.rows, np.iinfo(np.int64).max), np.full(stage.rows, MANY_CELLS - 1)
        for trigger in triggers_of(stage):
            if trigger.shared:
                return np.full(stage.rows, MANY_CELLS)
            read, places = unroll(trigger.begin, trigger.end - trigger.begin)
            cells = self.of_store(trigger.store)[trigger.first + read]
            np.minimum.at(least, trigger.rows[places][cells != NO_CELL], cells[cells != NO_CELL])
            np.maximum.at(most, trigger.rows[places][cells != NO_CELL], cells[cells != NO_CELL])
        return np.where(most < least, NO_CELL, np.where(least == most, least, MANY_CELLS))


class _Moments:
    """The numbers that times are added to or compared with."""

    def __init__(self, structure: Structure, plan: Plan) -> None:
        self.latest = 0
        """The largest that meets a single time."""
        self.gap = 0
        """The largest that meets several."""
        self.landmarks = [Landmarks(np.zeros(0, np.int64), np.zeros(0, bool), np.zeros(0, np.int64))]

        self._tasks = {plan.point: np.full(plan.point.size, -1)}
        self._tasks[plan.point][structure.cells] = np.arange(len(structure.cells))
        firsts = np.cumsum([0, *(variable.size for variable in structure.variables)])
        ends = {f"{v.name}.end": first for v, first in zip(structure.variables, firsts, strict=False)}
        self._timed: set[Store] = set()
        self._seen: set[Formula] = set()
        self._reads: dict[Formula, bool] = {}
        for stage in plan.stages:
            if not any(map(self._reads_time, stage.formulas())):
                continue
            if isinstance(stage, StoreStage):
                self._timed.add(stage.store)
                if stage.store.name in ends:
                    self._tasks[stage.store] = ends[stage.store.name] + np.arange(stage.rows)
                    continue
            self._visit(
                stage.formula, not (isinstance(stage, RuleStage) and stage.rule in structure.kept_rules)
            )
        for objective in plan.objectives:
            self._visit(objective, marks=True)

    def _reads_time(self, formula: Formula) -> bool:
        if formula not in self._reads:
            self._reads[formula] = any(
                (self._tasks[load.store][load.watched] >= 0).any()
                if load.store.is_point
                else load.store in self._timed
                for load in loads(formula)
            )
        return self._reads[formula]

    def _visit(self, formula: Formula, marks: bool) -> None:
        if formula in self._seen or not self._reads_time(formula):
            return
        self._seen.add(formula)
        inner = [formula.term] if isinstance(formula, Loop) else list(formula.parts())
        if isinstance(formula, Operation) and formula.name in ("add", *_DIFFERENCES):
            signs = [1] * len(inner) if formula.name == "add" else [1, -1]
            parts = [
                part for operand, sign in zip(inner, signs, strict=True) for part in _summands(operand, sign)
            ]
            times = [(sign, part) for sign, part in parts if self._reads_time(part)]
            self._note(times, [(sign, part) for sign, part in parts if not self._reads_time(part)], marks)
            inner = [part for _, part in times]
        for part in inner:
            self._visit(part, marks)

    def _note(self, times: list[tuple[int, Formula]], others: list[tuple[int, Formula]], marks: bool) -> None:
        size = int(sum(part.bounds.size for _, part in others if part.bounds.size <= LATEST_TIME))
        sign, time = times[0]
        if len(times) > 1 or not isinstance(time, Load):
            self.gap = max(self.gap, size)
            return
        self.latest = max(self.latest, size)
        data = [
            (own, part) for own, part in others if isinstance(part, Known) and part.bounds.size <= LATEST_TIME
        ]
        if marks and time.store in self._tasks and time.slab is None and 0 < len(data) == len(others):
            cells, moments = np.broadcast_arrays(
                np.ravel(time.watched), sum(-sign * own * part.values for own, part in data)
            )
            tasks, moments = self._tasks[time.store][cells[cells >= 0]], np.rint(moments[cells >= 0])
            is_end = np.full(len(tasks), not time.store.is_point)
            self.landmarks.append(Landmarks(tasks, is_end, moments.astype(np.int64)))


def _summands(formula: Formula, sign: int) -> Iterator[tuple[int, Formula]]:
    if isinstance(formula, Operation) and formula.name in ("add", "neg", "real"):
        for operand in formula.operands:
            yield from _summands(operand, -sign if formula.name == "neg" else sign)
    else:
        yield sign, formula
