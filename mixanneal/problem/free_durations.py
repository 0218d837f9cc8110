"""The cells of free durations, which users give as a task's start and end, or leave out for the least."""

from collections.abc import Iterable, Mapping

import numpy as np

from mixanneal.problem.calendars import end_after
from mixanneal.problem.calls import Call
from mixanneal.problem.cells import cell_name, first_cell, read_cells
from mixanneal.problem.declarations import Array, Cells, FreeTask, Problem
from mixanneal.problem.errors import ModelError
from mixanneal.problem.expressions import Expr, Read, walk
from mixanneal.problem.reference.columns import Column
from mixanneal.problem.reference.families import fill
from mixanneal.problem.reference.verdict import at_point
from mixanneal.problem.sets import Kind
from mixanneal.problem.variables.domain import Given
from mixanneal.problem.variables.intervals import parts_of_task


def given_durations(task: FreeTask, value: object, starts: Given) -> Given:
    """The durations of the cells for which a user's value has both a start and an end."""
    start, domain = task.start, task.durations
    if (written := parts_of_task(start, value).get("end")) is None:
        return Given(np.zeros(start.shape, np.int64), np.zeros(start.shape, bool))
    ends, has_end = read_cells(task.end.name, written, start.axes, Kind.INT, spread=True)
    mask = np.asarray(has_end & starts.mask)
    first, last = starts.cells + domain.lower, starts.cells + domain.upper
    if (outside := mask & ((ends < first) | (ends > last))).any():
        at = first_cell(outside)
        limit = f"before {first[at]}" if ends[at] < first[at] else f"after {last[at]}"
        raise ModelError(
            f"'{cell_name(start.name, start.axes, at)}' starts at {starts.cells[at]}, "
            f"so it cannot end {limit}, but its end is {ends[at]}",
            hint="correct the end, or give only the start",
        )
    return Given(np.where(mask, ends - starts.cells, 0), mask)


def with_least_durations(problem: Problem, given: Mapping[str, Given]) -> dict[str, Cells]:
    """Valid cells for all variables. A free duration that is not given is the least at that point."""
    cells = {variable.name: variable.domain.completed(given[variable.name]) for variable in problem.variables}
    # For the other tasks, the least is the lower bound.
    pending = {
        task.end: task
        for task in problem.free_tasks
        if (task.work.varies or task.pause) and not given[task.duration.name].mask.all()
    }
    if not pending:
        return cells
    needed = _arrays_in(own for task in pending.values() for own in task.inputs().values())
    for let in reversed(problem.lets):  # No other let is computed, since it may call a costly function.
        needed |= _arrays_in([let.body] if let in needed else [])
    interpreter = at_point(problem, cells, (), Call.made)
    for let in problem.lets:  # in order, since a least duration may depend on an earlier task's end
        if task := pending.pop(let, None):
            name, start = task.duration.name, Read(Kind.INT, task.start, let.indices)
            ends = fill(interpreter, end_after(start, task.work, task.pause), let.indices, let.axes)
            least = np.where(ends.defined, ends.values - cells[task.start.name].ravel(), 0).reshape(let.shape)
            least = np.clip(least, task.durations.lower, task.durations.upper)
            cells[name] = np.where(given[name].mask, cells[name], least)
            interpreter.arrays[task.duration] = Column.known(cells[name].ravel())
        if let in needed:
            interpreter.arrays[let] = fill(interpreter, let.body, let.indices, let.axes)
    return cells


def _arrays_in(roots: Iterable[Expr]) -> set[Array]:
    return {node.array for node in walk(*roots) if isinstance(node, Read)}
