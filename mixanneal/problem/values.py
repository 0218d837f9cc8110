"""Values of variables, from the form that users write to cells and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mixanneal.problem.arrays import Cells
from mixanneal.problem.calls import Call
from mixanneal.problem.cells import DTYPES, cell_name, first_cell
from mixanneal.problem.declarations import Problem, Variable
from mixanneal.problem.errors import ModelError, did_you_mean
from mixanneal.problem.free_durations import given_durations, with_least_durations
from mixanneal.problem.reference.calls import Ask
from mixanneal.problem.reference.verdict import task_ends
from mixanneal.problem.variables.domain import Given


def read_values(problem: Problem, values: object, source: str, *, complete: bool = False) -> dict[str, Given]:
    """A user's values by name, checked against the domains. Every variable has an entry.

    `source` names the argument or file in errors. With `complete`, no cell may be left out, except
    that a task of free duration that lacks an end takes the least.
    """
    if not isinstance(values, Mapping):
        raise TypeError(f"{source} must map the names of variables to values, got {type(values).__name__}")
    variables = problem.public_variables
    names = dict.fromkeys(variable.name for variable in variables)
    for name in values:
        if name not in names:
            hint = did_you_mean(str(name), names) or f"the variables are {', '.join(names)}"
            raise ModelError(f"in {source}: the model has no variable '{name}'", hint=hint)
    try:
        given = {v.name: read_variable(v, values.get(v.name), complete=complete) for v in variables}
        for task in problem.free_tasks:
            name = task.start.name
            given[task.duration.name] = given_durations(task, values.get(name), given[name])
    except ModelError as error:
        raise ModelError(f"in {source}: {error.cause}", hint=error.hint) from None
    if complete and problem.free_tasks:
        cells = with_least_durations(problem, given)
        return {name: Given(own, np.ones(own.shape, bool)) for name, own in cells.items()}
    return given


def read_variable(variable: Variable, value: object, *, complete: bool = False) -> Given:
    """One variable's value: a scalar for all its cells, nested lists, an array, or a map of some cells."""
    if value is None and not complete:  # The usual case, and a model may have 100,000 variables.
        return Given(np.zeros(variable.shape, DTYPES[variable.kind]), np.zeros(variable.shape, bool))
    given = variable.domain.read(variable, value)
    if complete and not given.mask.all():
        missing = cell_name(variable.name, variable.axes, first_cell(~given.mask) if given.mask.any() else ())
        raise ModelError(f"'{missing}' has no value", hint="give a value for every cell")
    return given


def public_values(problem: Problem, cells: Mapping[str, Cells], ask: Ask = Call.made) -> dict[str, Any]:
    """Every variable's cells as users see them: Python scalars and fresh arrays, with labels as text."""
    labels = np.array(problem.labels, dtype=str)
    values = {}
    for variable in problem.public_variables:
        numbers = np.asarray(cells[variable.name]).reshape(variable.shape)
        values[variable.name] = variable.domain.public_value(numbers, labels)
    for name, ends in task_ends(problem, cells, ask).items():
        values[name] = {"start": values[name], "end": ends if ends.ndim else ends.item()}
    return values
