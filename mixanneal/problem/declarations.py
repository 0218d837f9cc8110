"""What a model declares, and the Problem that holds it all with its data bound."""

from collections.abc import Mapping
from dataclasses import field

# Pickles from release aaa05c1 look for Param and for the domains in this module.
from mixanneal.problem.arrays import LARGEST_BOUND as LARGEST_BOUND
from mixanneal.problem.arrays import Array as Array
from mixanneal.problem.arrays import Cells as Cells
from mixanneal.problem.arrays import Param as Param
from mixanneal.problem.errors import Place
from mixanneal.problem.expressions import Clause, Expr, Index, Read
from mixanneal.problem.externs import Extern
from mixanneal.problem.moves import Move
from mixanneal.problem.records import record
from mixanneal.problem.sets import IndexSet
from mixanneal.problem.variables.choices import Choice as Choice
from mixanneal.problem.variables.choices import Permutation as Permutation
from mixanneal.problem.variables.domain import Domain
from mixanneal.problem.variables.intervals import Durations as Durations
from mixanneal.problem.variables.intervals import Interval as Interval
from mixanneal.problem.variables.intervals import Times as Times

LATEST_TIME = 2**52
"""No task starts later."""
NEVER = 2**60
"""A time after every other, which pads the rows of a calendar."""

MOST_OBJECTIVES = 8


@record(eq=False, kw_only=True)
class Calendar(Param):
    """Breaks in working time. Each cell holds the number of its row in two tables.

    A row lists breaks that neither touch nor overlap, in order, and is filled up with at least one NEVER.
    """

    begins: Cells
    ends: Cells


@record(eq=False)
class Variable(Array):
    domain: Domain
    start: Cells | None = None
    """Where the search begins. It lies within the domain."""


@record(eq=False)
class Pool(Variable):
    """Variables with one `pool_key`, read as one array whose first axis picks the variable. It owns no cells.

    Only grouping makes one. It is not among a Problem's variables, and its subscripts are data.
    """

    members: tuple[Variable, ...] = field(kw_only=True)


@record(eq=False)
class Let(Array):
    """A named expression that depends on variables. Each index runs over the axis in the same position."""

    indices: tuple[Index, ...]
    body: Expr
    written: Expr | None = None
    """The body before its terms were grouped, if that changed it."""


@record(eq=False)
class Task:
    """An array of tasks. Its variable, lets and rules are among the Problem's, and say all that it means."""

    start: Variable
    end: Let
    duration: Array
    work: Expr
    """The duration without pauses. It and the fields below are written in the indices of `end`."""
    pause: Read | None = None
    avoid: Read | None = None
    deadline: Expr | None = None

    def own_rules(self, *kinds: str) -> list[str]:
        """The names of the task's own rules of these kinds, or of all kinds if none is given."""
        return [f"{self.start.name}.{kind}" for kind in kinds or ("duration", "window", "pause", "avoid")]

    def inputs(self) -> dict[str, Expr]:
        """By field, the expressions that its end depends on besides its start."""
        return {
            name: own for name in ("work", "most", "pause", "avoid") if (own := getattr(self, name, None))
        }


@record(eq=False)
class FreeTask(Task):
    """Tasks whose durations the search chooses. `work` is the least, and the end is start plus duration."""

    duration: Variable
    most: Expr | None = None
    """The most work, if there is a limit."""

    @property
    def durations(self) -> Durations:
        assert isinstance(self.duration.domain, Durations)
        return self.duration.domain

    def own_rules(self, *kinds: str) -> list[str]:
        return super().own_rules(*kinds) if kinds else [*super().own_rules(), *super().own_rules("work")]


@record(eq=False)
class Rule:
    """One BOOL condition for each pass through the clauses, none of which depends on a variable.

    A `forbid` arrives negated, and a filter on variables arrives as an `implies`.
    """

    name: str
    """Unique among the rules; made up from its line if the user gave none."""
    clauses: tuple[Clause, ...]
    condition: Expr
    weight: Expr | None = None
    """What missing a soft rule costs; None for a hard rule."""
    place: Place | None = None


@record(eq=False)
class RuleGroup(Rule):
    """Rules of one shape. The first loop picks one of them, and reports give that one's own name."""

    names: tuple[str, ...] = field(kw_only=True)
    places: tuple[Place | None, ...] = field(kw_only=True)


@record(eq=False)
class Objective:
    value: Expr
    maximize: bool = False
    name: str | None = None
    place: Place | None = None


@record(eq=False)
class MethodChoice:
    """A `solve with` statement. The search checks the name and the options."""

    name: str
    options: Mapping[str, object]
    place: Place | None = None


@record(eq=False)
class Problem:
    """A checked model with its data. Everything is listed in the order of its declaration."""

    variables: tuple[Variable, ...]
    lets: tuple[Let, ...] = ()
    rules: tuple[Rule, ...] = ()
    objectives: tuple[Objective, ...] = ()
    """In order of rank. Soft rules worsen the last one, or are the objective if there is none."""
    sets: tuple[IndexSet, ...] = ()
    params: tuple[Param, ...] = ()
    labels: tuple[str, ...] = ()
    """The text of every label, by code. A label has one code in all the sets that hold it."""
    method: MethodChoice | None = None
    externs: tuple[Extern, ...] = ()
    moves: tuple[Move, ...] = ()
    tasks: tuple[Task, ...] = ()

    @property
    def free_tasks(self) -> list[FreeTask]:
        return [task for task in self.tasks if isinstance(task, FreeTask)]

    @property
    def public_variables(self) -> list[Variable]:
        """Those that users see: all but the free durations, which come last."""
        return [variable for variable in self.variables if not isinstance(variable.domain, Durations)]


@record(eq=False)
class FixedProblem(Problem):
    """A problem as one solve compiles it, where some reals are fixed at values that no coordinate gives."""

    fixed: Mapping[str, Cells] = field(kw_only=True)
    """The cells of `log` and `step` variables by name, with NaN in those that are free."""
