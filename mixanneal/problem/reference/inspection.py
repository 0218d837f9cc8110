"""What a report shows of a point: the values of the lets, and which tasks use which resources."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field
from typing import NamedTuple

from mixanneal.problem.calls import Call
from mixanneal.problem.declarations import Cells, Let, Problem
from mixanneal.problem.expressions import Aggregate, Clause, Compare, Expr, For, Resource
from mixanneal.problem.records import record
from mixanneal.problem.reference.columns import Column
from mixanneal.problem.reference.interpreter import Interpreter
from mixanneal.problem.reference.loops import Frame, box, passes_through
from mixanneal.problem.reference.verdict import at_point


class Booking(NamedTuple):
    """One task's use of a resource."""

    task: str
    cell: int
    """The task's position in its array, in row-major order."""
    start: int
    end: int
    demand: int


@record()
class Load:
    """One machine, or one resource with a capacity."""

    name: str
    exclusive: bool
    capacity: float | None
    bookings: list[Booking] = field(default_factory=list)


def let_values(problem: Problem, values: Mapping[str, Cells]) -> dict[Let, Column]:
    arrays = at_point(problem, values, problem.lets, Call.made).arrays
    return {let: arrays[let] for let in problem.lets}


def resource_loads(problem: Problem, values: Mapping[str, Cells]) -> list[Load]:
    """One load for each instance of a rule, a let or an objective that has a resource outside any loop."""
    interpreter = at_point(problem, values, problem.lets, Call.made)
    families: list[tuple[str, Sequence[Clause], Expr]] = [
        *((rule.name, rule.clauses, rule.condition) for rule in problem.rules),
        *((let.name, box(let.indices, let.axes), let.body) for let in problem.lets),
        *((goal.name or "objective", (), goal.value) for goal in problem.objectives),
    ]
    loads = []
    for name, clauses, root in families:
        for resource, capacity in _resources(root):
            for passes in passes_through(clauses, Frame(), interpreter.evaluate):
                members = [passes.frame.shown(c.index, problem.labels) for c in clauses if isinstance(c, For)]
                names = [f"{name}[{', '.join(map(str, at))}]" for at in zip(*members, strict=True)] or [name]
                loads += _loads(interpreter, resource, capacity, passes.frame, names)
    return loads


def _resources(node: Expr) -> Iterator[tuple[Resource, Expr | None]]:
    """Each resource in an expression, with its capacity if it is compared with one."""
    match node:
        case (
            Compare(relations=("<=",), operands=(Resource() as resource, capacity))
            | Compare(relations=(">=",), operands=(capacity, Resource() as resource))
        ) if resource.measure == "cumulative":
            yield resource, capacity
        case Resource():
            if node.measure != "changeovers":
                yield node, None
        case _ if not isinstance(node, Aggregate):
            for child in node.children():
                yield from _resources(child)


def _loads(
    interpreter: Interpreter, resource: Resource, capacity: Expr | None, frame: Frame, names: Sequence[str]
) -> list[Load]:
    limits: list[float | None] = [None] * frame.size
    if capacity is not None:
        column = interpreter.evaluate(capacity, frame)
        limits = [
            limit if known else None
            for limit, known in zip(column.values.tolist(), column.defined, strict=True)
        ]
    loads = [
        Load(name, resource.measure == "no_overlap", limit) for name, limit in zip(names, limits, strict=True)
    ]
    for part in resource.parts:
        task = part.body.start
        for passes in passes_through(part.clauses, frame, interpreter.evaluate):
            columns = [
                interpreter.cells_named(task.array.axes, task.subscripts, passes.frame),
                *(interpreter.evaluate(value, passes.frame) for value in part.body.children()),
            ]
            for row, owner in enumerate(passes.owners.tolist()):
                if passes.defined[row] and all(column.defined[row] for column in columns):
                    loads[owner].bookings.append(
                        Booking(task.array.name, *(int(c.values[row]) for c in columns))
                    )
    return loads
