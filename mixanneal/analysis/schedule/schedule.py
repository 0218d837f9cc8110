"""The structure of a model with tasks, as tables. Tasks are numbered through all their arrays."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mixanneal.compiler.encoding import Coordinates
from mixanneal.compiler.lowering.formulas import Formula, Integers, Mask, Numbers, Store
from mixanneal.kernel.core import Space
from mixanneal.problem.declarations import Pool, Rule, Variable
from mixanneal.problem.records import record

ABSENT = -(2**61)
"""The value of an attribute that does not apply or is undefined."""
MINOR_SCHEDULE = 4
"""With more other cells than this for each task, a model is searched much as it would be without tasks."""


def declared(variables: Iterable[Variable]) -> list[Variable]:
    """The variables as the model declares them: each pool is replaced by its members."""
    return [
        each
        for variable in variables
        for each in (variable.members if isinstance(variable, Pool) else (variable,))
    ]


class Attributes(NamedTuple):
    """The numbers that times are derived from, or something about each. None of them depends on a time."""

    work: Integers
    """The duration of each task, without its pauses. For one whose duration is derived, the least."""
    pause: Integers
    """For each task, the row of the calendar whose breaks interrupt it."""
    avoid: Integers
    """For each task, the row of the calendar whose breaks it may not overlap."""
    lag: Integers
    """The time lag of each arc."""
    amount: Integers
    """The demand of each use."""
    capacity: Integers
    """The capacity of each cumulative resource."""
    most_work: Integers
    """For each task whose duration is derived, the most work. ABSENT if it has no limit, and for others."""


class Arcs(NamedTuple):
    """A target starts no earlier than its source's start or end, plus the lag. The source -1 is time 0."""

    source: Integers
    from_end: Mask
    target: Integers
    rule: Integers
    """Which of the schedule's `rules` each comes from."""
    to_end: Mask
    """Marks those that bound the target's end, not its start, as its duration is free or has pauses."""


class Uses(NamedTuple):
    """The tasks that may be on each resource. Machines are numbered first, then cumulative resources."""

    task: Integers
    resource: Integers


class Reservations(NamedTuple):
    """Amounts taken off the capacities of cumulative resources, each from `begin` to before `end`."""

    resource: Integers
    """Numbered as in `Uses`."""
    begin: Integers
    end: Integers
    amount: Integers


class Landmarks(NamedTuple):
    """The dates that the model compares a task's start or end with, such as due dates."""

    task: Integers
    is_end: Mask
    time: Integers


class Members(NamedTuple):
    """The tasks behind some terms, each with a number that is ABSENT while the task does not count."""

    term: Integers
    task: Integers
    """-1 stands for time 0."""
    is_end: bool
    number: Formula


class TimeTerms(NamedTuple):
    """Terms that are each a function of one time: the latest of their members' times plus their numbers."""

    count_of_terms: int
    formula: Formula
    members: list[Members]
    rule: Rule | None
    """The hard rule whose violation they are, if they are not in the objective."""


class SetupTerms(NamedTuple):
    """Terms that are each a weight times some changeovers. A member's number is its row of the table."""

    weights: Numbers
    table: Integers
    initial: Integers
    members: list[Members]


class Costs(NamedTuple):
    """The first objective, to be minimised, and the deadlines. The formulas read only data and the point."""

    time_terms: list[TimeTerms]
    other_terms: list[tuple[int, Formula]]
    """The families that read no time, each with its number of rows."""
    setup_terms: list[SetupTerms]
    is_whole_objective: bool
    whole_rules: frozenset[Rule]
    """Those that have no other terms."""

    @property
    def has_makespan(self) -> bool:
        """Whether the objective has a term on its own, which waits for one time."""
        return any(terms.count_of_terms == 1 and terms.rule is None for terms in self.time_terms)


@record()
class Structure:
    """The precedence graph and the resources, as far as the problem shows them before it is lowered."""

    variables: tuple[Variable, ...]
    cells: Integers
    """Per task, the cell of the point that is its start."""
    duration_cells: Integers
    """Per task, the cell that holds its free duration, pauses included, if that is derived. Else -1."""
    arcs: Arcs
    uses: Uses
    changeovers: tuple[Integers | None, ...]
    """For each machine, its table of changeover times, if it has one."""
    initial: Integers
    """For each machine, the row of that table that it was last set up for, or -1."""
    reservations: Reservations
    breaks: Integers
    """The beginnings and the ends of the breaks of all calendars, by row."""
    attributes: Attributes
    """The attributes' values, with ABSENT for those that depend on a variable."""
    stores: tuple[tuple[int, Store], ...]
    """Where generated code keeps those that vary, each with its place among all attributes."""
    rules: tuple[Rule, ...]
    """The hard rules."""
    resource_rules: Integers
    """For each resource, which of the rules it comes from."""
    kept_rules: frozenset[Rule]
    """The rules that consist of precedences and resources alone, which derived times always keep."""
    timed_rules: frozenset[Rule]
    """The rules that read a time."""
    waiting_pays: bool
    """False only if some best schedule has every task as early as its orders allow."""
    longer_pays: bool
    """Whether a derived duration above the least that the arcs allow may be better. Waiting then pays too."""
    costs: Costs

    @property
    def machines(self) -> int:
        return len(self.changeovers)


@record()
class Schedule(Structure):
    """The structure, with what only the finished plan shows."""

    attribute_cells: Attributes
    """The one cell that each attribute depends on, or NO_CELL or MANY_CELLS."""
    rule_cells: Integers
    """The same for each instance of a hard rule; NO_CELL for those of the kept rules."""
    inputs: Mask
    """Marks the other cells that some attribute depends on."""
    timed_cells: Mask
    """Marks the cells that only the schedule's moves change: starts, derived durations, and few inputs."""
    landmarks: Landmarks
    latest_time: int
    """The latest time that the model names."""
    length: int
    """Long enough for all tasks to run one after another."""

    def narrowed(self, space: Space, start: Coordinates | None) -> Space:
        """The space without the times that no schedule needs. Those that are given stay within it."""
        lower, upper = (bound.copy() for bound in space.bounds())
        given = np.fmax(lower, lower if start is None else start)
        free = self.duration_cells >= 0
        durations = self.duration_cells[free]
        stretch = (given[durations] - self.attributes.work[free].clip(0)).clip(0).sum()
        horizon = max(self.latest_time, given[self.cells].max(initial=0)) + self.length + stretch
        upper[self.cells] = np.minimum(upper[self.cells], horizon)
        longest = np.maximum(horizon - lower[self.cells[free]], given[durations])
        upper[durations] = np.minimum(upper[durations], longest)
        return Space(space.blocks, lower, upper)
