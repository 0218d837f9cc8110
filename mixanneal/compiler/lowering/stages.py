"""Stages: the families whose values are kept between moves, and the plan that lists them in order."""

from collections.abc import Mapping
from dataclasses import replace

from mixanneal.compiler.lowering.formulas import Formula, Integers, Numbers, Store, loads
from mixanneal.problem.declarations import Rule
from mixanneal.problem.expressions import Index
from mixanneal.problem.records import record


@record(eq=False)
class Stage:
    """One formula over some rows. After a move, only the rows that read a changed cell are computed."""

    rows: int
    formula: Formula

    def formulas(self) -> tuple[Formula, ...]:
        return (self.formula,)


@record(eq=False)
class ViolationStage(Stage):
    """Each row is one violation that the kernel counts and weights."""


@record(eq=False)
class CapStage(ViolationStage):
    """Rules that a search adds. Their limits are in `caps`, which only the kernel writes; at 0 they hold."""

    caps: Store


@record(eq=False)
class RuleStage(ViolationStage):
    """A hard rule of the model."""

    rule: Rule
    indices: Mapping[Index, Numbers]
    """Which instance each row is. An `all` at the top of a rule adds its own indices."""


@record(eq=False)
class StoreStage(Stage):
    store: Store


@record(eq=False)
class CellStage(StoreStage):
    """Each row is one cell of the store."""


@record(eq=False)
class RecurrenceStage(StoreStage):
    """Each row is one cell of the store, and may read the cells before it."""


@record(eq=False)
class MinStage(StoreStage):
    """Each cell is the least of a stretch of rows."""

    starts: Integers


@record(eq=False)
class SumStage(StoreStage):
    """Each cell is the sum of the rows that it owns. A row's owner may change with the point."""

    owner: Formula
    begin: Integers
    end: Integers
    """Per cell, the stretch in which its rows lie."""
    may_overflow: bool

    def formulas(self) -> tuple[Formula, ...]:
        return (self.formula, self.owner)


@record(eq=False)
class Plan:
    """All that generated code computes for a model, in order."""

    point: Store
    stages: tuple[Stage, ...]
    """Each after all those that it reads."""
    objectives: tuple[Formula, ...]
    """By rank, each over a single row; lower is better."""
    kept: frozenset[Store] = frozenset()
    """Stores that something outside the plan reads."""

    @property
    def rules(self) -> list[RuleStage]:
        return [stage for stage in self.stages if isinstance(stage, RuleStage)]

    @property
    def violations(self) -> list[ViolationStage]:
        """The rules, and then any caps."""
        return [stage for stage in self.stages if isinstance(stage, ViolationStage)]

    def pruned(self) -> "Plan":
        """Without the stages that nothing reads."""
        read = {load.store for objective in self.objectives for load in loads(objective)} | self.kept
        kept = []
        for stage in reversed(self.stages):
            if not isinstance(stage, StoreStage) or stage.store in read:
                kept.append(stage)
                read.update(load.store for formula in stage.formulas() for load in loads(formula))
        return replace(self, stages=tuple(reversed(kept)))
