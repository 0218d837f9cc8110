"""The constants that a plan adds to times or compares them with: due dates, and what bounds the horizon."""

from collections.abc import Iterable, Iterator

import numpy as np

from mixanneal.analysis.dependencies import formulas_behind
from mixanneal.analysis.linear_form import stages_by_store
from mixanneal.analysis.schedule.schedule import Landmarks, Structure, declared
from mixanneal.compiler.lowering.formulas import Formula, Known, Load, Loop, Operation, Store, loads
from mixanneal.compiler.lowering.stages import Plan, RuleStage, Stage, StoreStage
from mixanneal.problem.declarations import LATEST_TIME

_DIFFERENCES = ("<", "<=", "==", "!=", "excess", "min", "max", "mod")
"""Operations in which what matters is how far apart the operands are."""


class TimeConstants:
    """Collects them from every formula that reads the time of a task."""

    def __init__(self, structure: Structure, plan: Plan) -> None:
        self.latest = 0
        """The largest constant that meets a single time, such as a deadline."""
        self.gap = 0
        """The largest constant that meets several times, such as a lag."""
        self.landmarks = [Landmarks(np.zeros(0, np.int64), np.zeros(0, bool), np.zeros(0, np.int64))]

        self._tasks = {plan.point: np.full(plan.point.size, -1)}
        self._tasks[plan.point][structure.cells] = np.arange(len(structure.cells))
        self._is_duration = np.zeros(plan.point.size, bool)
        self._is_duration[structure.duration_cells[structure.duration_cells >= 0]] = True
        self._is_time = self._is_duration | (self._tasks[plan.point] >= 0)
        own_rules = {f"{variable.name}.duration" for variable in declared(structure.variables)}
        kept = _kept_stages(structure, plan)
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
            # The limits of a free duration are counted as its work.
            if not (isinstance(stage, RuleStage) and stage in kept and stage.rule.name in own_rules):
                self._visit(stage.formula, notes_dates=stage not in kept)
        for objective in plan.objectives:
            self._visit(objective, notes_dates=True)

    def _reads_time(self, formula: Formula) -> bool:
        if formula not in self._reads:
            self._reads[formula] = any(
                self._is_time[load.watched].any() if load.store.is_point else load.store in self._timed
                for load in loads(formula)
            )
        return self._reads[formula]

    def _reads_duration(self, load: Load) -> bool:
        return load.store.is_point and bool(self._is_duration[load.watched].any())

    def _visit(self, formula: Formula, notes_dates: bool) -> None:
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
            self._note(
                times, [(sign, part) for sign, part in parts if not self._reads_time(part)], notes_dates
            )
            inner = [part for _, part in times]
        for part in inner:
            self._visit(part, notes_dates)

    def _note(
        self, times: list[tuple[int, Formula]], others: list[tuple[int, Formula]], notes_dates: bool
    ) -> None:
        """Records one sum or comparison, given its signed summands: those that read a time, and the rest."""
        size = int(sum(part.bounds.size for _, part in others if part.bounds.size <= LATEST_TIME))
        sign, time = times[0]
        if len(times) > 1 or not isinstance(time, Load) or self._reads_duration(time):
            self.gap = max(self.gap, size)
            return
        self.latest = max(self.latest, size)
        data = [
            (own, part) for own, part in others if isinstance(part, Known) and part.bounds.size <= LATEST_TIME
        ]
        if notes_dates and time.store in self._tasks and time.slab is None and 0 < len(data) == len(others):
            cells, dates = np.broadcast_arrays(
                np.ravel(time.watched), sum(-sign * own * part.values for own, part in data)
            )
            tasks, dates = self._tasks[time.store][cells[cells >= 0]], np.rint(dates[cells >= 0])
            is_end = np.full(len(tasks), not time.store.is_point)
            self.landmarks.append(Landmarks(tasks, is_end, dates.astype(np.int64)))


def _kept_stages(structure: Structure, plan: Plan) -> set[Stage]:
    """The kept rules, and what only they read. The constants in these are no due dates."""
    stages = stages_by_store(plan)

    def behind(roots: Iterable[Formula]) -> set[Stage]:
        read = (load.store for formula in formulas_behind(roots, stages) for load in loads(formula))
        return {stages[store] for store in read if not store.is_point}

    kept = [stage for stage in plan.rules if stage.rule in structure.kept_rules]
    others = [stage.formula for stage in plan.rules if stage.rule not in structure.kept_rules]
    return {*kept, *behind(stage.formula for stage in kept) - behind([*others, *plan.objectives])}


def _summands(formula: Formula, sign: int) -> Iterator[tuple[int, Formula]]:
    if isinstance(formula, Operation) and formula.name in ("add", "neg", "real"):
        for operand in formula.operands:
            yield from _summands(operand, -sign if formula.name == "neg" else sign)
    else:
        yield sign, formula
