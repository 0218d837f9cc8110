"""A Problem in the making. Both front ends declare through it, and so get the same checks."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from math import prod

from mixanneal.problem import loops
from mixanneal.problem.calls import has_calls
from mixanneal.problem.declarations import (
    MOST_OBJECTIVES,
    Array,
    Cells,
    Durations,
    Let,
    MethodChoice,
    Objective,
    Param,
    Problem,
    Rule,
    Task,
    Variable,
)
from mixanneal.problem.errors import ModelError, Place
from mixanneal.problem.expressions import Clause, Compare, Earlier, Expr, Filter, Read, walk
from mixanneal.problem.grouping.families import grouped, grouped_expression
from mixanneal.problem.moves import Move
from mixanneal.problem.operations import Operations, as_condition, as_number, constant
from mixanneal.problem.records import record
from mixanneal.problem.reference.constants import check_constants, compute
from mixanneal.problem.sets import IndexSet, Kind
from mixanneal.problem.sizes import CellCount, check_term_count
from mixanneal.problem.values import read_variable
from mixanneal.problem.variables.domain import Domain


@record()
class Recurrence:
    """What the body of a recursive let may know of that let, which is not declared yet."""

    kind: Kind
    axes: tuple[IndexSet, ...]


class Draft:
    """Collects and checks declarations, in order, until `finish` makes the Problem."""

    def __init__(self) -> None:
        self.operations = Operations()
        self.declared: dict[str, Array | IndexSet] = {}
        self.tasks: dict[Variable, Task] = {}
        """Each array of tasks, by the variable that holds its starts."""
        self.cell_count = CellCount()
        self._places: dict[str, Place | None] = {}
        self._rules: dict[str, Rule] = {}
        self._numbers: dict[str, Iterator[int]] = defaultdict(lambda: count(1))
        """Counters that tell apart unnamed rules on one line, such as those from a Python loop."""
        self._objectives: list[Objective] = []
        self._moves: dict[str, Move] = {}
        self._method: MethodChoice | None = None

    @classmethod
    def resumed(cls, problem: Problem) -> "Draft":
        """A draft that holds a finished problem, so that more can be declared."""
        draft = cls()
        draft.operations.label_set(problem.labels)
        for members in problem.sets:
            draft._declare(str(members.name), members, None)
        for array in (*problem.params, *problem.variables, *problem.lets):
            draft._declare(array.name, array, array.place)
        for let in problem.lets:
            draft.operations.intervals.note_let(let, let.body)
        draft.tasks = {task.start: task for task in problem.tasks}
        draft._rules = {rule.name: rule for rule in problem.rules}
        draft._objectives, draft._method = list(problem.objectives), problem.method
        draft._moves = {move.name: move for move in problem.moves}
        draft.operations.externs = {extern.name: extern for extern in problem.externs}
        return draft

    def add_set(self, name: str, members: IndexSet, place: Place | None = None) -> IndexSet:
        named = replace(members, name=name)
        self._declare(name, named, place)
        return named

    def add_param(self, param: Param, among: IndexSet | None = None) -> Param:
        """`among` is the set whose members the cells hold, if there is one."""
        if param.defined is not None and param.defined.all():
            param = replace(param, defined=None)
        self._declare(param.name, param, param.place)
        if among is not None:
            self.operations.intervals.note_members(param, among)
        return param

    def add_variable(
        self, name: str, axes: tuple[IndexSet, ...], domain: Domain, place: Place | None = None
    ) -> Variable:
        variable = Variable(name, domain.kind, domain.axes(axes, place), domain, place=place)
        self._declare(name, variable, place)
        return variable

    def start_at(self, variable: Variable, value: object, place: Place | None = None) -> Variable:
        """The variable with a start, in a user's form. Nothing may have read the variable yet."""
        try:
            start: Cells = read_variable(variable, value, complete=True).cells
        except ModelError as error:
            raise ModelError(f"the start of {error.cause}", place, error.hint) from None
        self.declared[variable.name] = started = replace(variable, start=start)
        return started

    def add_let(
        self,
        name: str,
        clauses: Sequence[Clause],
        build: Callable[[Recurrence], Expr],
        place: Place | None = None,
    ) -> Array:
        """A Let, or a Param if it reads no variable. `build` makes the body, and may be called again."""
        indices, axes, inside = loops.box(self.operations, f"'{name}'", clauses, place)
        self.cell_count.check(name, prod(map(len, axes)), place)
        body = self.operations.within(inside, _with_inferred_kind(build, axes))
        array: Array
        if has_calls(body) or any(isinstance(node, Read) and node.array.varies for node in walk(body)):
            short = grouped_expression(body)
            array = Let(name, body.kind, axes, indices, short, None if short is body else body, place=place)
            self._declare(name, array, place)
        else:
            array = self.add_param(Param(name, body.kind, axes, *compute(body, indices, axes), place=place))
        self.operations.intervals.note_let(array, body)
        return array

    def add_rule(
        self,
        name: str | None,
        clauses: Sequence[Clause],
        condition: Expr,
        weight: Expr | None = None,
        place: Place | None = None,
    ) -> None:
        if name in self._rules:
            raise _taken(f"a rule named '{name}'", self._rules[name].place, place)
        if weight is not None and as_number(weight).varies:
            raise ModelError(
                "a weight cannot depend on a variable", weight.place, "put this cost in the objective"
            )
        guards = [c for c in clauses if isinstance(c, Filter) and c.condition.varies]
        condition = as_condition(condition)
        if guards:
            guard = loops.conjunction([clause.condition for clause in guards], condition.place)
            condition = self._guarded(guard, condition, soft=weight is not None)
        name = name or self._made_up_name(place)
        self._rules[name] = Rule(name, tuple(c for c in clauses if c not in guards), condition, weight, place)

    def add_objective(
        self, value: Expr, *, maximize: bool, name: str | None = None, place: Place | None = None
    ) -> None:
        for other in self._objectives:
            if name is not None and other.name == name:
                raise _taken(f"an objective named '{name}'", other.place, place)
        if len(self._objectives) == MOST_OBJECTIVES:
            raise ModelError(f"a model has at most {MOST_OBJECTIVES} objectives", place, "add some together")
        self._objectives.append(Objective(as_number(value), maximize, name, place))

    def add_move(self, move: Move) -> None:
        if move.name in self._moves:
            raise _taken(f"a move named '{move.name}'", self._moves[move.name].place, move.place)
        self._moves[move.name] = move

    def choose_method(self, method: MethodChoice) -> None:
        if self._method is not None:
            raise ModelError("the model already has a 'solve with'", method.place, "keep one of them")
        self._method = method

    def finish(self) -> Problem:
        declared = self.declared.values()
        variables = [item for item in declared if isinstance(item, Variable)]
        problem = Problem(
            # With free durations last, a point begins with the cells that users see.
            variables=tuple(sorted(variables, key=lambda each: isinstance(each.domain, Durations))),
            lets=tuple(item for item in declared if isinstance(item, Let)),
            rules=tuple(self._rules.values()),
            objectives=tuple(self._objectives),
            sets=tuple(item for item in declared if isinstance(item, IndexSet)),
            params=tuple(item for item in declared if isinstance(item, Param)),
            labels=tuple(self.operations.labels),
            method=self._method,
            moves=tuple(self._moves.values()),
            externs=tuple(self.operations.externs.values()),
            tasks=tuple(self.tasks.values()),
        )
        check_term_count(grouped(problem))
        check_constants(problem)
        if not problem.variables:
            raise ModelError("the model has no variables", hint="declare one, as in 'var x: real in 0..1'")
        return problem

    def _declare(self, name: str, item: Array | IndexSet, place: Place | None) -> None:
        if name in self.declared:
            raise _taken(f"something named '{name}'", self._places[name], place)
        if not isinstance(item, IndexSet):
            self.cell_count.add(item)
        self.declared[name] = item
        self._places[name] = place

    def _made_up_name(self, place: Place | None) -> str:
        stem = f"line {place.line}" if place else f"rule {len(self._rules) + 1}"
        names = (stem if number == 1 else f"{stem} ({number})" for number in self._numbers[stem])
        return next(name for name in names if name not in self._rules)

    def _guarded(self, guard: Expr, condition: Expr, *, soft: bool) -> Expr:
        """A condition that holds wherever the guard does not."""
        if not (
            soft and isinstance(condition, Compare) and set(condition.relations).isdisjoint(("==", "!="))
        ):
            return self.operations.apply("implies", (guard, condition), condition.place)
        # An `implies` would cost the flat weight. To keep the shortfall, the chain is given
        # operands that satisfy it wherever the guard is false.
        fillers = [0]
        for relation in condition.relations:
            fillers.append(fillers[-1] + (1 if "<" in relation else -1))
        operands = [
            self.operations.conditional(guard, operand, constant(filler), operand.place)
            for operand, filler in zip(condition.operands, fillers, strict=True)
        ]
        return self.operations.compare(condition.relations, operands, condition.place)


def _with_inferred_kind(build: Callable[[Recurrence], Expr], axes: tuple[IndexSet, ...]) -> Expr:
    """A let's body, built with the narrowest kind for its earlier cells that is also the kind it gives."""
    faults = []
    for kind in Kind:
        try:
            body = build(Recurrence(kind, axes))
        except ModelError as fault:
            faults.append(fault)
            continue
        if body.kind is kind or not any(isinstance(node, Earlier) for node in walk(body)):
            return body
    raise faults[0] if faults else ModelError("cannot tell what kind of value this let holds", body.place)


def _taken(what: str, earlier: Place | None, place: Place | None) -> ModelError:
    where = f" on line {earlier.line}" if earlier else ""
    return ModelError(f"there is already {what}{where}", place, "choose another name")
