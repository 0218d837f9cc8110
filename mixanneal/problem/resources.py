"""Checked constructors of `no_overlap`, `cumulative` and `changeovers`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from mixanneal.problem.cells import cell_name, first_cell
from mixanneal.problem.declarations import LATEST_TIME, Array, Param, Task
from mixanneal.problem.errors import ModelError, Place
from mixanneal.problem.expressions import (
    Clause,
    Expr,
    Measure,
    Position,
    PreparedResource,
    Read,
    Resource,
    Use,
    Users,
)
from mixanneal.problem.operations import Operations, as_integer, constant
from mixanneal.problem.sets import Kind


class Entry(NamedTuple):
    """One task for each pass through some clauses, with its demand or its family if it has one."""

    clauses: Sequence[Clause]
    task: Task
    subscripts: Sequence[Expr]
    detail: Expr | None = None
    place: Place | None = None


class Table(NamedTuple):
    """A param whose last two axes are the families before and after a changeover."""

    array: Array
    leading: Sequence[Expr] = ()
    """The subscripts of its other axes."""
    place: Place | None = None


def resource(
    operations: Operations,
    measure: Measure,
    entries: Sequence[Entry],
    table: Table | None = None,
    place: Place | None = None,
    initial: Expr | None = None,
) -> Resource:
    """`initial` is the family that the resource was last set up for."""
    param = table and _checked(table)
    parts = []
    for entry in entries:
        start, end = (
            operations.read(array, entry.subscripts, entry.place)
            for array in (entry.task.start, entry.task.end)
        )
        assert isinstance(start, Read)
        if measure == "cumulative":
            amount = _demand(operations, entry)
        elif table is not None:
            amount = _row(operations, table, entry.detail, entry.place)
        elif entry.detail is None:
            amount = constant(0)
        else:
            hint = "add their table, as in 'changeover=setup', or leave the families out"
            raise ModelError("a task's family matters only where there are changeovers", entry.place, hint)
        parts.append(Users(Kind.INT, "count", tuple(entry.clauses), Use(Kind.INT, start, end, amount)))
    kind = Kind.BOOL if measure == "no_overlap" else Kind.INT
    if initial is None:
        return Resource(kind, measure, tuple(parts), param, place=place)
    row = _initial_row(operations, table, initial, initial.place or place)
    return PreparedResource(kind, measure, tuple(parts), param, row, place=place)


def _initial_row(operations: Operations, table: Table | None, family: Expr, place: Place | None) -> Expr:
    if table is None:
        hint = "add their table, as in 'changeover=setup', or leave 'initial' out"
        raise ModelError("'initial' matters only where there are changeovers", place, hint)
    if family.varies:
        hint = "to let the search choose it, add a task of no duration in front"
        raise ModelError("'initial' cannot depend on a variable", place, hint)
    return _row(operations, table, family, place)


def _demand(operations: Operations, entry: Entry) -> Expr:
    """A task's demand, made undefined where it is negative or so large that sums could overflow."""
    if entry.detail is None:
        return constant(1)
    demand = as_integer(entry.detail, "a demand")
    low, high = operations.intervals.bounds(demand)
    if low >= 0 and high <= LATEST_TIME:
        return demand
    inside = operations.compare(("<=", "<="), (constant(0), demand, constant(LATEST_TIME)))
    return replace(operations.within(inside, demand), place=entry.place)


def _row(operations: Operations, table: Table, family: Expr | None, place: Place | None) -> Expr:
    """Which row of the table, with its leading axes laid end to end, holds the changeovers after a family."""
    if family is None:
        hint = "write each task with its family, as in (op[o], family[o])"
        raise ModelError("a changeover depends on the families of two tasks", place, hint)
    axes = table.array.axes[:-1]
    subscripts = operations.subscripts(table.array.name, axes, [*table.leading, family], place)
    row: Expr = constant(0)
    for subscript, axis in zip(subscripts, axes, strict=True):
        above = operations.apply("mul", (row, constant(len(axis))))
        row = operations.apply("add", (above, Position(Kind.INT, subscript, axis)))
    return row


def _checked(table: Table) -> Param:
    param, name = table.array, table.array.name
    if not isinstance(param, Param):
        raise ModelError("a table of changeovers cannot depend on a variable", table.place, "make it a param")
    if len(param.axes) != len(table.leading) + 2 or param.axes[-1].members != param.axes[-2].members:
        raise ModelError(
            f"'{name}' needs two last dimensions over the same set: the families before and after",
            table.place,
            f"give subscripts for its other dimensions only, as in {name} or {name}[m]",
        )
    if param.kind not in (Kind.INT, Kind.BOOL):
        raise ModelError("changeovers must be whole numbers", table.place, f"declare '{name}' as int")
    faulty = (param.values < 0) | (param.values > LATEST_TIME)
    if param.defined is not None:
        faulty |= ~param.defined
    if faulty.any():
        cause = f"'{cell_name(name, param.axes, first_cell(faulty))}' is not a possible changeover"
        raise ModelError(cause, table.place, "each is a whole number from 0 to 2^52")
    return param
