"""Values for a model's variables from a file, a table or a result, for `start`, `fixed` and `evaluate`."""

import os
from collections.abc import Container, Mapping
from itertools import product
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np

from mixanneal.api.result import Result
from mixanneal.data.entries import Entries
from mixanneal.data.frames import is_pandas
from mixanneal.data.schema import Dimension, Schema, Wanted
from mixanneal.data.sources import gathered, parts_of
from mixanneal.data.tables import Table
from mixanneal.problem.declarations import Problem, Task, Variable
from mixanneal.problem.sets import Kind
from mixanneal.problem.values import read_values
from mixanneal.problem.variables.domain import Given
from mixanneal.report.legend import COMMENTARY, Axis, Layout, Legend, axis_of, key_headings, legend_of
from mixanneal.report.record import is_record, read_record_values

if TYPE_CHECKING:
    from pandas import DataFrame

Values: TypeAlias = "Mapping[Any, Any] | Result | str | os.PathLike[str] | DataFrame"


def values_in(problem: Problem, given: "Values | None", *, complete: bool = False) -> Mapping[str, Any]:
    """Values by name, as `read_values` takes them. With `complete`, a file may leave no cell out."""
    if given is None:
        return {}
    if isinstance(given, Result):
        return given.values if given._origin is problem else _by_label(problem, given.values, given._legend())
    if isinstance(given, Mapping):
        given = {getattr(key, "name", None) or key: value for key, value in given.items()}
        return _read(problem, given, complete) if any(map(is_pandas, given.values())) else given
    if isinstance(given, str | os.PathLike) or is_pandas(given):
        return _read(problem, given, complete)
    return cast("Mapping[str, Any]", given)  # to be refused under its argument's name


def _read(problem: Problem, source: Any, complete: bool) -> Mapping[str, Any]:
    origin = os.fspath(source) if isinstance(source, str | os.PathLike) else "the values"
    ends = {task.end.name: task for task in problem.free_tasks}
    schema = _schema(legend_of(problem), ends)
    parts = [
        part
        for part in parts_of(source, schema)
        if not (
            isinstance(part, Table)
            and part.name in COMMENTARY
            and part.origin.endswith(f"sheet '{part.name}'")
        )
    ]
    values: dict[str, Any] = {name: datum.value for name, datum in gathered(parts, schema).items()}
    if is_record(values):
        values = _by_label(problem, *read_record_values(values, origin))
    elif isinstance(values.get("values"), dict) and not values.keys() <= schema.arrays.keys():
        values = values["values"]
    variables = {variable.name: variable for variable in problem.variables}
    given_ends = {ends[name]: value for name, value in values.items() if name in ends}
    values = {
        name: _from_table(problem, variables[name], value, complete) if isinstance(value, Entries) else value
        for name, value in values.items()
        if name not in ends
    }
    for task, value in given_ends.items():
        values[task.start.name] = {"start": values.get(task.start.name), "end": _ends(task, value)}
    read_values(problem, values, origin, complete=complete)  # here, so that a fault names the file
    return values


def _by_label(problem: Problem, values: Mapping[str, Any], legend: Legend) -> dict[str, Any]:
    """A result's values, keyed by their labels where the model's sets are no longer the same."""
    moved, free = dict(values), {task.start for task in problem.free_tasks}
    for variable in problem.public_variables:
        layout = legend.variables.get(variable.name)
        if layout is None or len(layout.axes) != len(variable.axes):
            continue
        pairs = zip(layout.axes, map(axis_of, variable.axes), strict=True)
        if any(
            then.members != now.members and _is_labelled(then) and _is_labelled(now) for then, now in pairs
        ):
            value = values.get(variable.name)
            parts = value if isinstance(value, Mapping) else {"start": value}
            if (starts := _keyed(parts.get("start"), layout)) is not None:
                moved[variable.name] = starts
                if variable in free and (ends := _keyed(parts.get("end"), layout)) is not None:
                    moved[variable.name] = {"start": starts, "end": ends}
    return moved


def _keyed(value: Any, layout: Layout) -> dict[Any, Any] | None:
    """An array's cells by their members; None if it does not have the layout's shape."""
    cells = np.array(value, object)
    if cells.shape != tuple(len(axis.members) for axis in layout.axes):
        return None
    return dict(zip(product(*(axis.members for axis in layout.axes)), cells.flat, strict=True))


def _is_labelled(axis: Axis) -> bool:
    """Whether the axis is a set. One that was declared as a bare size has only positions."""
    return axis.name is not None or not isinstance(axis.members, range)


def _schema(legend: Legend, free_ends: Container[str]) -> Schema:
    """A task's ends are read only if its duration is free."""
    arrays = {}
    for name, layout in legend.variables.items():
        headings = key_headings(layout, legend.variables)
        dimensions = tuple(
            Dimension((heading, axis.name or "index"), axis.name)
            for heading, axis in zip(headings, layout.axes, strict=True)
        )
        arrays[name] = Wanted(dimensions, other_headings=(f"{name}.start",) if layout.sort == "task" else ())
        if f"{name}.end" in free_ends:
            arrays[f"{name}.end"] = Wanted(dimensions)
    ends = {f"{name}.end" for name, layout in legend.variables.items() if layout.sort == "task"}
    return Schema(arrays, noun="variable", unread=ends - arrays.keys())


def _ends(task: Task, value: Any) -> Any:
    """A task's ends as users give them, with None for those that a table leaves out."""
    if not isinstance(value, Entries):
        return value
    cells, sources = value.laid_out(task.end.name, task.end.axes, Kind.INT, complete=False, retyped=True)
    return np.where(sources >= 0, cells, np.array(None)).tolist()


def _from_table(problem: Problem, variable: Variable, entries: Entries, complete: bool) -> Any:
    """The cells as users give them, with None for those that the table leaves out."""
    content = variable.domain.value_set or variable.kind
    cells, sources = entries.laid_out(variable.name, variable.axes, content, complete=complete, retyped=True)
    if outside := variable.domain.first_out_of_bounds(variable, Given(cells, sources >= 0)):
        at, cause = outside
        raise entries.values.fault(sources[at], cause, "correct the cell")
    if variable.kind is Kind.LABEL:
        cells = np.array(problem.labels, object)[cells]
    return np.where(sources >= 0, cells, np.array(None)).tolist()
