"""Declaring tasks: a variable for the start, lets for the end and the duration, and their own rules."""

from typing import NamedTuple

import numpy as np

from mixanneal.problem.calendars import Breaks
from mixanneal.problem.cells import cell_name, first_cell
from mixanneal.problem.computed import defined_cells
from mixanneal.problem.declarations import LATEST_TIME, Cells, Let, Task, Times, Variable
from mixanneal.problem.draft import Draft
from mixanneal.problem.errors import ModelError, Place
from mixanneal.problem.expressions import Expr, For, Read
from mixanneal.problem.loops import Box
from mixanneal.problem.operations import as_integer, constant


class Window(NamedTuple):
    """The earliest start and the latest end."""

    release: Expr = constant(0)
    deadline: Expr | None = None


def starts(name: str, cells: Box, work: Expr, window: Window, place: Place | None) -> Times:
    """The domain of some tasks' starts. A deadline is left to a rule, so that a late plan can be scored."""
    release, deadline = window
    earliest = _times(release, "a release time", cells)
    as_integer(work, "a duration")
    least = np.zeros(cells.shape, np.int64) if work.varies else _times(work, "a duration", cells)
    if (least < 0).any():
        at = first_cell(least < 0)
        cause = f"the duration of '{cell_name(name, cells.axes, at)}' is {least[at]}"
        raise ModelError(cause, work.place or place, "a duration cannot be negative")
    if deadline is not None:
        latest = _times(deadline, "a deadline", cells)
        if (earliest + least > latest).any():
            at = first_cell(earliest + least > latest)
            raise ModelError(
                f"'{cell_name(name, cells.axes, at)}' does not fit its window {earliest[at]}..{latest[at]}",
                deadline.place or place,
                f"it cannot end before {earliest[at] + least[at]}",
            )
    return Times(earliest, np.full(cells.shape, LATEST_TIME))


def declare(
    draft: Draft,
    start: Variable,
    cells: Box,
    work: Expr,
    window: Window,
    *,
    pause: Read | None = None,
    avoid: Read | None = None,
) -> Task:
    """Make tasks of a variable whose domain is from `starts`. `pause` and `avoid` are cells of calendars."""
    operations, name, place = draft.operations, start.name, start.place
    each = [For(index, axis) for index, axis in zip(cells.indices, cells.axes, strict=True)]
    begins = operations.read(start, cells.indices)

    finish = (
        operations.apply("add", (begins, work)) if pause is None else Breaks(pause, begins).end_after(work)
    )
    end = draft.add_let(f"{name}.end", each, lambda _: finish, place)
    assert isinstance(end, Let)
    ends = operations.read(end, cells.indices)
    length = work if pause is None else operations.apply("add", (ends, operations.apply("neg", [begins])))
    duration = draft.add_let(f"{name}.duration", each, lambda _: length, place)
    draft.tasks[start] = task = Task(start, end, duration, work, pause, avoid, window.deadline)

    rules = {}
    if work.varies:
        rules["duration"] = operations.compare((">=",), (work, constant(0)))
    if window.deadline is not None:
        rules["window"] = operations.compare(("<=",), (ends, window.deadline))
    if pause is not None:
        rules["pause"] = Breaks(pause, begins).clear_until(operations.apply("add", (begins, constant(1))))
    if avoid is not None:
        rules["avoid"] = Breaks(avoid, begins).clear_until(ends)
    for kind, condition in rules.items():
        draft.add_rule(task.own_rules(kind)[0], each, condition, place=place)
    return task


def _times(value: Expr, what: str, cells: Box) -> Cells:
    times = defined_cells(as_integer(value, what), what, cells.indices, cells.axes).astype(np.int64)
    if (np.abs(times) > LATEST_TIME).any():
        raise ModelError(f"{what} must lie within 2^52 of 0", value.place, "count time in larger units")
    return times
