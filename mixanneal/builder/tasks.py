"""Tasks and resources in the builder."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mixanneal.builder.alignment import aligned, indexes_of
from mixanneal.builder.containers import by_position, unwrapped
from mixanneal.builder.context import BuildContext
from mixanneal.builder.elementwise import broadcast_to
from mixanneal.builder.family import Shape
from mixanneal.builder.places import here, located
from mixanneal.builder.term import Term
from mixanneal.problem import calendars, loops, resources
from mixanneal.problem.cells import described
from mixanneal.problem.declarations import Array, Task
from mixanneal.problem.errors import ModelError
from mixanneal.problem.expressions import Expr, Measure, Read
from mixanneal.problem.grouping.tables import ranges


class Tasks:
    """One task or an array of them. It is indexed as a NumPy array is."""

    def __init__(self, task: Task, start: Term) -> None:
        self._task = task
        self.start = start

    @property
    def end(self) -> Term:
        return self._beside(self._task.end)

    @property
    def duration(self) -> Term:
        """From the start to the end, pauses included."""
        return self._beside(self._task.duration)

    @property
    def shape(self) -> Shape:
        return self.start.shape

    def __len__(self) -> int:
        return len(self.start)

    def __iter__(self) -> Iterator["Tasks"]:
        return (Tasks(self._task, start) for start in self.start)

    @located
    def __getitem__(self, key: Any) -> "Tasks":
        return Tasks(self._task, self.start[key])

    def __repr__(self) -> str:
        return f"<Tasks of {self._task.start.name!r}, shape {self.shape}>"

    def _beside(self, array: Array) -> Term:
        """The cells of another array of the task, such as its ends, at the same subscripts as the starts."""
        body = replace(self._read(self.start.body), array=array)
        return self.start.derived(self.shape, body, (self.start,)).indexed(self.start.indexes)

    def _read(self, start: Expr) -> Read:
        if not (isinstance(start, Read) and start.array is self._task.start):
            raise ModelError(
                "these tasks are selected in too many steps", here(), "select them with one index"
            )
        return start

    def _entry(self, detail: Any, where: Any) -> resources.Entry:
        indices, clauses = self.start.loops(self.shape)

        def each(value: Any) -> Expr:
            return broadcast_to(self.start.lift(value), self.shape).at(indices)

        clauses += [] if where is None else loops.filters(each(where))
        subscripts = self._read(self.start.at(indices)).subscripts
        return resources.Entry(clauses, self._task, subscripts, None if detail is None else each(detail))


@located
def no_overlap(
    tasks: Any, families: Any = None, *, changeover: Any = None, where: Any = None, initial: Any = None
) -> Any:
    """The condition that some tasks run one at a time.

    Args:
        tasks: Tasks from `Model.task`: one, an array, or nested lists of these.
        families: Each task's family, as a position in `changeover`.
        changeover: A square table of integers. A task of family `b` starts at least `changeover[a][b]`
            after one of family `a` ends.
        where: A condition for each task. Only those for which it holds take part.
        initial: The family that was last set up for. The first task, of family `b`, starts no earlier
            than `changeover[initial][b]`.

    Returns:
        A condition, or True if there are no tasks.

    Raises:
        ModelError: If the values do not match the tasks, only one of `families` and `changeover` is given,
            the table is not a square one of integers from 0 up, or `initial` is not one of its rows.
    """
    return _resource("no_overlap", tasks, families, where, changeover, initial)


@located
def cumulative(tasks: Any, demands: Any = 1, *, where: Any = None) -> Any:
    """The most that some tasks ever demand at the same time.

    Args:
        tasks: Tasks from `Model.task`: one, an array, or nested lists of these.
        demands: An integer or an integer expression, for all tasks or for each.
        where: A condition for each task. Only those for which it holds take part.

    Returns:
        An integer expression to compare with a capacity, or 0 if there are no tasks.

    Raises:
        ModelError: If the values do not match the tasks, or a demand is not an integer.
    """
    return _resource("cumulative", tasks, demands, where, None)


@located
def changeovers(tasks: Any, families: Any, *, cost: Any, where: Any = None, initial: Any = None) -> Any:
    """The total cost of changing over from each task to the next one to start.

    Args:
        tasks: Tasks from `Model.task`: one, an array, or nested lists of these.
        families: Each task's family, as a position in `cost`.
        cost: A square table of integers. Going from family `a` to family `b` costs `cost[a][b]`.
        where: A condition for each task. Only those for which it holds take part.
        initial: The family that was last set up for. Going from it to the first task's counts too.

    Returns:
        An integer expression, or 0 if there are no tasks.

    Raises:
        ModelError: If the values do not match the tasks, the table is not a square one of integers
            from 0 up, or `initial` is not one of its rows.
    """
    return _resource("changeovers", tasks, families, where, cost, initial)


def calendar_cell(context: BuildContext, name: str, breaks: Any, which: Expr | None) -> Read:
    """`breaks` are pairs of times or, if `which` picks among calendars, a list of such lists."""
    each = [breaks] if which is None else by_position(breaks)
    try:
        lists = [np.array(list(unwrapped(own))) for own in each]
    except (TypeError, ValueError):
        lists = []
    if not lists or any(own.size and (own.dtype.kind != "i" or own.shape[1:] != (2,)) for own in lists):
        wanted = (
            "pairs of whole times" if which is None else "a list of pairs of whole times for each calendar"
        )
        raise ModelError(f"the breaks of '{name}' must be {wanted}", hint="a break is written (begin, end)")
    axes, subscripts = ((), ()) if which is None else (ranges((len(lists),)), (which,))
    calendar = calendars.listed(name, axes, [own.astype(np.int64).reshape(-1, 2) for own in lists], None)
    return Read(calendar.kind, calendar, context.operations.subscripts(name, axes, subscripts, None))


def _resource(measure: Measure, tasks: Any, details: Any, where: Any, table: Any, initial: Any = None) -> Any:
    found = list(_flattened(tasks, details, where))
    if not found:
        return True if measure == "no_overlap" else 0
    like = found[0][0].start
    for own, _, _ in found:
        like.lift(own.start)  # which checks that they are of one model
    entries = [own._entry(detail, present) for own, detail, present in found]
    is_plain = table is None and measure != "changeovers"
    gaps = None if is_plain else resources.Table(like.context.param(np.asarray(by_position(table))))
    family = None if initial is None else like.lift(initial)
    if family is not None and family.shape:
        cause = f"'initial' is a single family, but this has the shape {family.shape}"
        raise ModelError(cause, hint="give each resource its own, as in initial=last[k]")
    node = resources.resource(
        like.context.operations, measure, entries, gaps, here(), None if family is None else family.at(())
    )
    return like.derived((), node, (like,))


def _flattened(tasks: Any, *columns: Any) -> Iterator[tuple[Any, ...]]:
    """Each array of tasks in some nested lists, with its share of values that go with them."""
    parts = (tasks.start if isinstance(tasks, Tasks) else tasks, *columns)
    aligned(part.indexes if isinstance(part, Term) else indexes_of(part) for part in parts)
    if isinstance(tasks, Tasks):
        yield tasks, *columns
        return
    if isinstance(tasks, str | Term) or not isinstance(tasks, Iterable):
        what = "an expression" if isinstance(tasks, Term) else described(tasks)
        raise ModelError(f"tasks are needed here, but this is {what}", hint="declare them with m.task")
    items = list(tasks)
    shares = [_shares(column, len(items)) for column in columns]
    for item, *own in zip(items, *shares, strict=True):
        yield from _flattened(item, *own)


def _shares(values: Any, count: int) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable) or getattr(values, "shape", None) == ():
        return [values] * count
    if isinstance(values, Mapping):
        raise ModelError("a dict is not an array", hint="list its values in the order of the tasks")
    if len(shares := list(np.asarray(values) if indexes_of(values) else unwrapped(values))) != count:
        raise ModelError(
            f"there are {count} tasks, but {len(shares)} values for them", hint="give one for each"
        )
    return shares
