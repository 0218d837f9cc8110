"""The structure of a model with tasks, as tables. Tasks are numbered through all their arrays."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mixanneal.compiler.encoding import Coordinates
from mixanneal.compiler.lowering.formulas import Mask, Store, Whole
from mixanneal.kernel.space import Space
from mixanneal.problem.declarations import Pool, Rule, Variable
from mixanneal.problem.records import record

ABSENT = -(2**61)
"""The value of an attribute that does not apply or is undefined."""

NO_CELL, MANY_CELLS = -1, -2


def declared(variables: Iterable[Variable]) -> list[Variable]:
    """With the members of each pool in its place."""
    return [each for whole in variables for each in (whole.members if isinstance(whole, Pool) else (whole,))]


class Attributes(NamedTuple):
    """The numbers that times are derived from, or something about each. None of them depends on a time."""

    work: Whole
    """Per task; so are the next two, which are rows of the calendars."""
    pause: Whole
    avoid: Whole
    lag: Whole
    """Per arc."""
    amount: Whole
    """Per use."""
    capacity: Whole
    """Per pool."""


class Arcs(NamedTuple):
    """A target starts no earlier than its source's start or end, plus the lag. The source -1 is time 0."""

    source: Whole
    from_end: Mask
    target: Whole
    rule: Whole
    """Which of the schedule's `rules` each comes from."""


class Uses(NamedTuple):
    """The tasks that may be on each resource. Machines are numbered first, then pools."""

    task: Whole
    resource: Whole


class Landmarks(NamedTuple):
    """The moments that the model compares a task's start or end with, such as due dates."""

    task: Whole
    is_end: Mask
    time: Whole


@record()
class Structure:
    variables: tuple[Variable, ...]
    cells: Whole
    """Per task, the cell of the point that is its start."""
    arcs: Arcs
    uses: Uses
    changeovers: tuple[Whole | None, ...]
    """Per machine, its table."""
    breaks: Whole
    """The beginnings and the ends of the breaks of all calendars, by row."""
    attributes: Attributes
    """Their values; ABSENT for those that vary."""
    stores: tuple[tuple[int, Store], ...]
    """Where generated code keeps those that vary, each with its place among all attributes."""
    rules: tuple[Rule, ...]
    """The hard rules, and for each resource which of them it comes from."""
    resource_rules: Whole
    kept_rules: frozenset[Rule]
    """Those that are all precedences and resources."""
    waiting_pays: bool
    """False only if some best schedule has every task as early as its orders allow."""
    deliveries: Whole | None
    """If the first objective is the latest of some tasks' ends plus constants: those, or else ABSENT."""

    @property
    def machines(self) -> int:
        return len(self.changeovers)


@record()
class Schedule(Structure):
    """With what only the whole plan shows."""

    attribute_cells: Attributes
    """The one cell that each depends on, or NO_CELL or MANY_CELLS."""
    rule_cells: Whole
    """The same for each instance of a hard rule; NO_CELL for those of the kept rules."""
    landmarks: Landmarks
    last_moment: int
    """The latest time that the model names."""
    length: int
    """Long enough for all tasks to run one after another."""

    def narrowed(self, space: Space, start: Coordinates | None) -> Space:
        """The space without the times that no schedule needs. Those that are given stay within it."""
        lower, upper = (bound.copy() for bound in space.bounds())
        given = np.fmax(lower, lower if start is None else start)[self.cells]
        horizon = max(self.last_moment, given.max(initial=0)) + self.length
        upper[self.cells] = np.minimum(upper[self.cells], horizon)
        return Space(space.blocks, lower, upper)
