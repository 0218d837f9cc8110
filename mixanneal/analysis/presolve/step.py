"""One step of reformulation, and the rewriting of a problem that all steps share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from mixanneal.analysis.analysis import Analysis
from mixanneal.analysis.sources import Sources, all_expressions, arrays_read
from mixanneal.compiler.encoding import Encoding
from mixanneal.compiler.lowering.model import LoweredProblem
from mixanneal.compiler.rewrites.grading import Slack
from mixanneal.problem.arrays import Cells
from mixanneal.problem.calls import Call, Whole
from mixanneal.problem.declarations import Array, Let, Pool, Problem, Rule, Task, Variable
from mixanneal.problem.expressions import Apply, Expr, Index, Read
from mixanneal.problem.grouping.merging import Merger
from mixanneal.problem.records import record
from mixanneal.problem.trees import with_changed_children
from mixanneal.problem.variables.domain import Given

T = TypeVar("T")


@record(eq=False)
class Step(ABC):
    """A problem with the same optimum, in which some variables are replaced."""

    problem: Problem
    replaced: tuple[Variable, ...]
    added: tuple[Variable, ...]
    absorbed: tuple[Rule, ...]
    """The rules that are gone, since the new variables keep them."""
    scope: str
    """What was done, for the result's strategy."""

    @abstractmethod
    def restored(self, cells: Mapping[str, Cells]) -> dict[str, Cells]:
        """The cells of the replaced variables, given those of the new problem."""

    @abstractmethod
    def translated(self, given: Mapping[str, Given]) -> tuple[dict[str, Given], bool]:
        """What some of the old problem's cells say about the new variables, and if that is all they say."""


class Rewriter:
    """Copies a problem's expressions with some reads replaced. What does not change stays the same object."""

    def __init__(
        self,
        problem: Problem,
        replacement: Callable[[Expr], Expr | None],
        definitions: Mapping[Variable, Array] | None = None,
    ) -> None:
        """`replacement` sees each node after its children. Reads that it leaves go to the `definitions`."""
        self._problem, self._replacement = problem, replacement
        self._definitions = definitions or {}
        self._done: dict[Expr, Expr] = {}
        self._lets: dict[Array, Let] = {}
        """The new lets by the old, each after those that it reads."""
        self._new_lets: set[Array] = set()

    def problem(
        self, replaced: Collection[Variable], added: Sequence[Variable], rules: Sequence[Rule]
    ) -> Problem:
        """With these rules in place of its own, and the new variables where the first replaced one stood."""
        problem, gone = self._problem, set(replaced)
        for array in (*problem.lets, *self._definitions):
            self.array(array)
        first = next(at for at, variable in enumerate(problem.variables) if variable in gone)
        later = (variable for variable in problem.variables[first:] if variable not in gone)
        return replace(
            problem,
            variables=(*problem.variables[:first], *added, *later),
            rules=tuple(Merger.with_parts(rule, condition=self.of(rule.condition)) for rule in rules),
            objectives=tuple(Merger.with_parts(o, value=self.of(o.value)) for o in problem.objectives),
            tasks=tuple(map(self._task, problem.tasks)),
            lets=tuple(self._lets.values()),
        )

    def array(self, array: Array) -> Array:
        if isinstance(array, Variable):
            array = self._definitions.get(array, array)
        if isinstance(array, Let) and array not in self._lets and array not in self._new_lets:
            body = self.of(array.body)
            self._lets[array] = array if body is array.body else replace(array, body=body, written=None)
            self._new_lets.add(self._lets[array])
        return self._lets.get(array, array)

    def of(self, node: Expr) -> Expr:
        if node.varies and node not in self._done:
            made = with_changed_children(node, self.of)
            if isinstance(made, Call) and isinstance(node, Call) and made is not node:
                made = replace(made, arguments=tuple(map(_of_its_kind, made.arguments, node.arguments)))
            made = (None if isinstance(made, Whole) else self._replacement(made)) or made
            if isinstance(made, Read) and made.array.varies:
                made = Merger.with_parts(made, array=self.array(made.array))
            self._done[node] = made
        return self._done.get(node, node)

    def _task(self, task: Task) -> Task:
        cells = {name: self.of(cell) for name, cell in task.inputs().items()}
        duration = self.array(task.duration) if task.duration in self._lets else task.duration
        return Merger.with_parts(task, end=self.array(task.end), duration=duration, **cells)


def _of_its_kind(argument: Expr, before: Expr) -> Expr:
    """A function must get the type that it got before."""
    return argument if argument.kind is before.kind else Apply(before.kind, "add", (argument,))


def indices_of(array: Array) -> tuple[Index, ...]:
    return tuple(Index(axis.kind, "_") for axis in array.axes)


def without_position(items: tuple[T, ...], position: int) -> tuple[T, ...]:
    return (*items[:position], *items[position + 1 :])


def pools_of(problem: Problem) -> list[Pool]:
    return [array for array in arrays_read(*all_expressions(problem)) if isinstance(array, Pool)]


def pooled_variables(problem: Problem) -> set[Variable]:
    return {member for pool in pools_of(problem) for member in pool.members}


def splits_a_pool(variables: Collection[Variable], pools: Sequence[Pool]) -> bool:
    """Whether some pool has members both among the variables and outside them."""
    return any(len({member in variables for member in pool.members}) > 1 for pool in pools)


def analysed(
    problem: Problem, sources: Sources, rules: Sequence[Rule], tolerance: float
) -> tuple[Analysis, LoweredProblem]:
    """The analysis of just some hard rules, over just the variables that they read."""
    conditions = [rule.condition for rule in rules]
    read = sources.of(*conditions)
    variables = tuple(variable for variable in problem.variables if variable in read)
    encoding = Encoding(variables)
    part = Problem(variables, sources.lets_behind(*conditions), tuple(rules))
    lowered = LoweredProblem(part, encoding, tolerance, Slack.exact(tolerance))
    return Analysis(lowered.finish()[0], encoding, tolerance), lowered
