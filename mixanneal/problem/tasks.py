"""Declaring tasks: a variable for the start, lets for the end and the duration, and their own rules.

A free duration is a second variable in place of its let.
"""

from typing import NamedTuple

import numpy as np

from mixanneal.problem.calendars import Breaks, end_after
from mixanneal.problem.cells import cell_name, first_cell
from mixanneal.problem.computed import defined_cells
from mixanneal.problem.declarations import (
    LATEST_TIME,
    Array,
    Cells,
    Durations,
    FreeTask,
    Let,
    Task,
    Times,
    Variable,
)
from mixanneal.problem.draft import Draft
from mixanneal.problem.errors import ModelError, Place
from mixanneal.problem.expressions import Expr, For, Read
from mixanneal.problem.loops import Box
from mixanneal.problem.operations import Operations, as_integer, constant
from mixanneal.problem.sets import Kind
from mixanneal.problem.variables.intervals import parts_of_task


class Window(NamedTuple):
    """The earliest start and the latest end."""

    release: Expr = constant(0)
    deadline: Expr | None = None


class Between(NamedTuple):
    """The least and the most work of a task whose duration is free."""

    least: Expr
    most: Expr | None = None


def starts(name: str, cells: Box, work: Expr | Between, window: Window, place: Place | None) -> Times:
    """The domain of some tasks' starts. A deadline is left to a rule, so that a late plan can be scored."""
    release, deadline = window
    earliest = _times(release, "a release time", cells)
    least, _ = _work_bounds(name, cells, work if isinstance(work, Between) else Between(work), place)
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


def check_start(name: str, cells: Box, work: Expr | Between, value: object, place: Place | None) -> None:
    """Refuses a declared start with ends, which a task of free duration would not keep."""
    if isinstance(work, Between) and "end" in parts_of_task(Array(name, Kind.INT, cells.axes), value):
        hint = "give only the start times here, or pass the whole plan to solve as its start"
        raise ModelError(f"the start of '{name}' cannot hold ends", place, hint)


def declare(
    draft: Draft,
    start: Variable,
    cells: Box,
    work: Expr | Between,
    window: Window,
    *,
    pause: Read | None = None,
    avoid: Read | None = None,
) -> Task:
    """Make tasks of a variable whose domain is from `starts`. `pause` and `avoid` are cells of calendars."""
    operations, name, place = draft.operations, start.name, start.place
    each = [For(index, axis) for index, axis in zip(cells.indices, cells.axes, strict=True)]
    begins = operations.read(start, cells.indices)

    def declared_end(length: Expr, rests: Read | None) -> Let:
        finish = (
            operations.apply("add", (begins, length)) if rests is None else end_after(begins, length, rests)
        )
        end = draft.add_let(f"{name}.end", each, lambda _: finish, place)
        assert isinstance(end, Let)
        return end

    task: Task
    if isinstance(work, Between):
        least, most = _work_bounds(name, cells, work, place)
        domain = Durations(least, most if pause is None else np.full(cells.shape, LATEST_TIME))
        chosen = draft.add_variable(f"{name}.duration", cells.axes, domain, place)
        end = declared_end(operations.read(chosen, cells.indices), None)
        ends = operations.read(end, cells.indices)
        task = FreeTask(start, end, chosen, work.least, pause, avoid, window.deadline, work.most)
        rules = _duration_rules(operations, task)
    else:
        end = declared_end(work, pause)
        ends = operations.read(end, cells.indices)
        length = work if pause is None else operations.apply("add", (ends, operations.apply("neg", [begins])))
        duration = draft.add_let(f"{name}.duration", each, lambda _: length, place)
        task = Task(start, end, duration, work, pause, avoid, window.deadline)
        rules = {"duration": operations.compare((">=",), (work, constant(0)))} if work.varies else {}
    draft.tasks[start] = task

    if window.deadline is not None:
        rules["window"] = operations.compare(("<=",), (ends, window.deadline))
    if pause is not None:
        rules["pause"] = Breaks(pause, begins).clear_until(operations.apply("add", (begins, constant(1))))
    if avoid is not None:
        rules["avoid"] = Breaks(avoid, begins).clear_until(ends)
    for kind, condition in rules.items():
        draft.add_rule(task.own_rules(kind)[0], each, condition, place=place)
    return task


def _duration_rules(operations: Operations, task: FreeTask) -> dict[str, Expr]:
    """By kind, the rules that say what the bounds of a free duration cannot."""
    start, end, duration = (
        operations.read(array, task.end.indices) for array in (task.start, task.end, task.duration)
    )
    limits = [task.work, *filter(None, [task.most])]
    vary = any(limit.varies for limit in limits)

    def ascending(*values: Expr) -> Expr:
        return operations.compare(["<=" for _ in values[1:]], values)

    rules = {}
    if vary:  # This one reads no time, so the search can see which modes it forbids.
        rules["work"] = ascending(constant(0), *limits)
    if task.pause is not None:
        first, *last = (end_after(start, limit, task.pause) for limit in limits)
        rules["duration"] = ascending(first, end, *last)
    elif vary:
        rules["duration"] = ascending(task.work, duration, *limits[1:])
    return rules


def _work_bounds(name: str, cells: Box, work: Between, place: Place | None) -> tuple[Cells, Cells]:
    """The least and the most work, as far as the data shows them."""

    def known(limit: Expr | None, otherwise: int) -> Cells:
        if limit is None or as_integer(limit, "a duration").varies:
            return np.full(cells.shape, otherwise, np.int64)
        return _times(limit, "a duration", cells)

    least, most = known(work.least, 0), known(work.most, LATEST_TIME)
    if (least < 0).any():
        at = first_cell(least < 0)
        cause = f"the duration of '{cell_name(name, cells.axes, at)}' is {least[at]}"
        raise ModelError(cause, work.least.place or place, "a duration cannot be negative")
    if work.most is not None and (most < least).any():
        at = first_cell(most < least)
        cause = f"the duration of '{cell_name(name, cells.axes, at)}' is at least {least[at]}"
        hint = "the least duration comes first, and the most may not be below it"
        raise ModelError(f"{cause} and at most {most[at]}", work.most.place or place, hint)
    return least, most


def _times(value: Expr, what: str, cells: Box) -> Cells:
    times = defined_cells(as_integer(value, what), what, cells.indices, cells.axes).astype(np.int64)
    if (np.abs(times) > LATEST_TIME).any():
        raise ModelError(f"{what} must lie within 2^52 of 0", value.place, "count time in larger units")
    return times
