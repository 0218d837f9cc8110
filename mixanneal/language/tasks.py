"""Syntax to tasks, calendars and resources."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Protocol, TypeGuard

from mixanneal.language import syntax
from mixanneal.language.scope import Scope
from mixanneal.language.syntax import Name, Node
from mixanneal.problem import calendars, loops, resources, tasks
from mixanneal.problem.declarations import Array, Calendar, Task, Variable
from mixanneal.problem.draft import Draft
from mixanneal.problem.errors import ModelError, did_you_mean
from mixanneal.problem.expressions import Clause, Expr, Measure, Read
from mixanneal.problem.loops import Box
from mixanneal.problem.operations import constant

_OPTIONS: dict[Measure, list[str]] = {
    "no_overlap": ["changeover", "initial"],
    "cumulative": [],
    "changeovers": ["cost", "initial"],
}


def is_call(node: Node, function: str) -> TypeGuard[syntax.Call]:
    return isinstance(node, syntax.Call) and node.function.text == function


class ExpressionReader(Protocol):
    """Reads the expressions inside a task or a resource, which may itself stand inside an expression."""

    def value(self, node: Node) -> Expr: ...

    def looping(self, written: Sequence[syntax.Loop]) -> AbstractContextManager[list[Clause]]: ...

    def deeper(self, node: Node) -> AbstractContextManager[None]: ...


class Tasks:
    def __init__(self, draft: Draft, scope: Scope, expressions: ExpressionReader) -> None:
        self._draft, self._operations = draft, draft.operations
        self._scope, self._expressions = scope, expressions

    def declare(self, name: Name, cells: Box, call: syntax.Call, among: Node | None, start: object) -> None:
        """`var name[...]: task(...) in among`. `start` is where the search begins, or None."""
        arguments, options = _split(call, ["pause", "avoid"])
        if len(arguments) != 1:
            raise ModelError("a task needs one duration", call.place, "write it as task(duration)")
        work, window = (
            self._work(arguments[0]),
            tasks.Window() if among is None else self._window(among),
        )
        breaks = {word: self._calendar_cell(node) for word, node in options.items()}
        tasks.check_start(name.text, cells, work, start, name.place)
        domain = tasks.starts(name.text, cells, work, window, name.place)
        variable = self._draft.add_variable(name.text, cells.axes, domain, name.place)
        if start is not None:
            variable = self._draft.start_at(variable, start, name.place)
        tasks.declare(self._draft, variable, cells, work, window, **breaks)

    def declare_calendar(self, name: Name, cells: Box, call: syntax.Call) -> None:
        """`let name[...] = calendar(a..<b for ...)`."""
        match call.arguments:
            case [syntax.Generator(body=syntax.Range(closed=False) as span) as generator]:
                with self._expressions.looping(generator.loops) as clauses:
                    ends = self._expressions.value(span.first), self._expressions.value(span.end)
                    calendar = calendars.gathered(
                        self._operations, name.text, cells, clauses, ends, name.place
                    )
                self._draft.add_param(calendar)
            case _:
                hint = "write it as calendar(begin[b]..<end[b] for b in Break)"
                raise ModelError("a calendar needs a generator of half-open ranges", call.place, hint)

    def attribute(self, node: syntax.Attribute) -> Expr:
        task, subscripts = self._task(node.owner)
        arrays: dict[str, Array] = {"start": task.start, "end": task.end, "duration": task.duration}
        if node.name.text not in arrays:
            hint = did_you_mean(node.name.text, arrays) or "it has .start, .end and .duration"
            raise ModelError(f"a task has no '{node.name.text}'", node.name.place, hint)
        checked = self._operations.subscripts(task.start.name, task.start.axes, subscripts, node.owner.place)
        return self._operations.read(arrays[node.name.text], checked, node.place)

    def resource(self, measure: Measure, call: syntax.Call) -> Expr:
        arguments, options = _split(call, _OPTIONS[measure])
        if not arguments:
            raise ModelError(
                f"'{measure}' needs tasks", call.place, f"write it as {measure}(op[o] for o in Op)"
            )
        initial = options.pop("initial", None)
        if measure == "changeovers" and not options:
            hint = "write it as changeovers((op[o], family[o]) for o in Op, cost=setup)"
            raise ModelError("'changeovers' needs their cost", call.place, hint)
        table = next(map(self._table, options.values()), None)
        entries = [self._entries(argument) for argument in arguments]
        family = None if initial is None else self._expressions.value(initial)
        return resources.resource(self._operations, measure, entries, table, call.place, family)

    def check_is_number(self, array: Array, node: Node) -> None:
        """Raises if an array that is read as numbers holds tasks or calendars."""
        if array in self._draft.tasks:
            cause = f"a single value is needed here, but '{array.name}' is a task"
            raise ModelError(cause, node.place, "take its .start, .end or .duration")
        if isinstance(array, Calendar):
            cause = f"a single value is needed here, but '{array.name}' is a calendar"
            raise ModelError(cause, node.place, "give it to a task, as in task(3, pause=...) or avoid=...")

    def _work(self, node: Node) -> Expr | tasks.Between:
        if isinstance(node, syntax.Range | syntax.OpenRange):
            return tasks.Between(*self._ends(node))
        return self._expressions.value(node)

    def _window(self, among: Node) -> tasks.Window:
        if not isinstance(among, syntax.Range | syntax.OpenRange):
            raise ModelError("a task's window is a range", among.place, "write 'in release..deadline'")
        return tasks.Window(*self._ends(among))

    def _ends(self, span: syntax.Range | syntax.OpenRange) -> tuple[Expr, Expr | None]:
        """The first and the last value in a range."""
        first = self._expressions.value(span.first)
        if isinstance(span, syntax.OpenRange):
            return first, None
        end = self._expressions.value(span.end)
        return first, end if span.closed else self._operations.apply("add", (end, constant(-1)), end.place)

    def _entries(self, node: Node) -> resources.Entry:
        if isinstance(node, syntax.Generator):
            with self._expressions.deeper(node), self._expressions.looping(node.loops) as clauses:
                return self._entry(clauses, node.body)
        if isinstance(node, Name):
            task, _ = self._task(node)
            indices, clauses = loops.over_cells(self._operations, task.start.axes, node.place)
            return resources.Entry(clauses, task, indices, place=node.place)
        return self._entry([], node)

    def _entry(self, clauses: Sequence[Clause], node: Node) -> resources.Entry:
        if isinstance(node, syntax.Pair):
            detail = self._expressions.value(node.second)
            return resources.Entry(clauses, *self._task(node.first), detail, node.place)
        return resources.Entry(clauses, *self._task(node), place=node.place)

    def _task(self, node: Node) -> tuple[Task, list[Expr]]:
        array, subscripts = self._named(node)
        if not isinstance(array, Variable) or array not in self._draft.tasks:
            raise ModelError("a task is needed here", node.place, "declare one, as in 'var op: task(3)'")
        return self._draft.tasks[array], subscripts

    def _calendar_cell(self, node: Node) -> Read:
        array, subscripts = self._named(node)
        if not isinstance(array, Calendar):
            hint = "declare one, as in 'let shut = calendar(begin[b]..<end[b] for b in Break)'"
            raise ModelError("a calendar is needed here", node.place, hint)
        return Read(
            array.kind, array, self._operations.subscripts(array.name, array.axes, subscripts, node.place)
        )

    def _table(self, node: Node) -> resources.Table:
        array, leading = self._named(node)
        if array is None:
            hint = "declare one, as in 'param setup[Family, Family]: int'"
            raise ModelError("a table of changeovers is needed here", node.place, hint)
        return resources.Table(array, leading, node.place)

    def _named(self, node: Node) -> tuple[Array | None, list[Expr]]:
        """The array that a name or a subscripted name stands for, and the subscripts."""
        name, written = (node.array, node.subscripts) if isinstance(node, syntax.Subscript) else (node, [])
        meaning = self._scope.resolve(name) if isinstance(name, Name) else None
        return meaning if isinstance(meaning, Array) else None, list(map(self._expressions.value, written))


def _split(call: syntax.Call, known: Sequence[str]) -> tuple[list[Node], dict[str, Node]]:
    """A call's plain arguments, and its options by name."""
    options: dict[str, Node] = {}
    for keyword in call.arguments:
        if not isinstance(keyword, syntax.Keyword):
            continue
        word = keyword.name.text
        if word not in known:
            hint = did_you_mean(word, known) or f"its options are: {', '.join(known) or 'none'}"
            raise ModelError(f"'{call.function.text}' has no option '{word}'", keyword.name.place, hint)
        if word in options:
            raise ModelError(f"'{word}' is given twice", keyword.name.place, "keep one of them")
        options[word] = keyword.value
    return [node for node in call.arguments if not isinstance(node, syntax.Keyword)], options
