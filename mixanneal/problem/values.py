"""Values of variables, from the form that users write to cells and back."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mixanneal.problem.calls import Call
from mixanneal.problem.cells import DTYPES, cell_name, first_cell, read_cells
from mixanneal.problem.declarations import Cells, Choice, Interval, Permutation, Problem, Times, Variable
from mixanneal.problem.errors import ModelError, did_you_mean
from mixanneal.problem.reference.calls import Ask
from mixanneal.problem.reference.verdict import task_ends
from mixanneal.problem.sets import LARGEST_INT, Kind

_STEP_SLACK = 1e-9
"""How far from its grid a value may lie, in steps: 0.3 is not exactly three steps of 0.1."""


class Given(NamedTuple):
    """What a user gave for one variable, in the variable's shape."""

    cells: Cells
    """Within the domain where the mask is true, and 0 elsewhere."""
    mask: Cells


def read_values(problem: Problem, values: object, source: str, *, complete: bool = False) -> dict[str, Given]:
    """A user's values by name, checked against the domains. Every variable has an entry.

    `source` names the argument or file in errors. With `complete`, no cell may be left out.
    """
    if not isinstance(values, Mapping):
        raise TypeError(f"{source} must map the names of variables to values, got {type(values).__name__}")
    names = dict.fromkeys(variable.name for variable in problem.variables)
    for name in values:
        if name not in names:
            hint = did_you_mean(str(name), names) or f"the variables are {', '.join(names)}"
            raise ModelError(f"in {source}: the model has no variable '{name}'", hint=hint)
    try:
        return {v.name: read_variable(v, values.get(v.name), complete=complete) for v in problem.variables}
    except ModelError as error:
        raise ModelError(f"in {source}: {error.cause}", hint=error.hint) from None


def read_variable(variable: Variable, value: object, *, complete: bool = False) -> Given:
    """One variable's value: a scalar for all its cells, nested lists, an array, or a map of some cells."""
    if value is None and not complete:  # The usual case, and a model may have 100,000 variables.
        return Given(np.zeros(variable.shape, DTYPES[variable.kind]), np.zeros(variable.shape, bool))
    domain = variable.domain
    if isinstance(domain, Times):
        value = _starts_in(variable, value)
    if isinstance(domain, Interval):
        given = Given(*read_cells(variable.name, value, variable.axes, variable.kind, spread=True))
        _check_bounds(variable, domain, given)
        if domain.step is not None:
            _check_steps(variable, domain, domain.step, given)
    else:
        among = domain.among if isinstance(domain, Choice) else domain.of
        given = Given(*read_cells(variable.name, value, variable.axes, among, spread=True))
        if isinstance(domain, Permutation):
            _check_distinct(variable, domain, given)
    if complete and not given.mask.all():
        missing = _named(variable, first_cell(~given.mask) if given.mask.any() else ())
        raise ModelError(f"{missing} has no value", hint="give a value for every cell")
    return given


def public_values(problem: Problem, cells: Mapping[str, Cells], ask: Ask = Call.made) -> dict[str, Any]:
    """Every variable's cells as users see them: Python scalars and fresh arrays, with labels as text."""
    labels = np.array(problem.labels, dtype=str)
    values = {}
    for variable in problem.variables:
        numbers = np.asarray(cells[variable.name]).reshape(variable.shape)
        if variable.kind is Kind.LABEL:
            shown = labels[numbers.astype(np.int64)]
        else:
            shown = numbers.astype(DTYPES[variable.kind])
        values[variable.name] = shown if variable.axes else shown.item()
    for name, ends in task_ends(problem, cells, ask).items():
        values[name] = {"start": values[name], "end": ends if ends.ndim else ends.item()}
    return values


def _starts_in(variable: Variable, value: object) -> object:
    """Tasks may be given as a result shows them, unless "start" is the label of one."""
    if not isinstance(value, Mapping) or "start" not in value or not set(value) <= {"start", "end"}:
        return value
    is_label = variable.axes and "start" in (variable.axes[0].labels or ())
    return value if is_label and np.array(value["start"], object).shape != variable.shape else value["start"]


def _named(variable: Variable, at: tuple[int, ...]) -> str:
    return f"'{cell_name(variable.name, variable.axes, at)}'"


def _check_bounds(variable: Variable, domain: Interval, given: Given) -> None:
    outside = given.mask & ((given.cells < domain.lower) | (given.cells > domain.upper))
    if outside.any():
        at = first_cell(outside)
        raise ModelError(
            f"{_named(variable, at)} must be in {domain.lower[at]}..{domain.upper[at]}, "
            f"but it is {given.cells[at]}",
            hint="correct the value, or widen the bounds",
        )


def _check_steps(variable: Variable, domain: Interval, step: float, given: Given) -> None:
    offset = given.cells - domain.lower
    if variable.kind is Kind.INT:
        between = offset % min(int(step), LARGEST_INT) != 0
    else:
        rounding = 4 * np.spacing(np.maximum(np.abs(given.cells), np.abs(domain.lower)))
        between = np.abs(offset - np.round(offset / step) * step) > _STEP_SLACK * step + rounding
    if (given.mask & between).any():
        at = first_cell(given.mask & between)
        below = domain.lower[at] + offset[at] // step * step
        raise ModelError(
            f"{_named(variable, at)} goes in steps of {step:.12g} from {domain.lower[at]}, "
            f"so it cannot be {given.cells[at]}",
            hint=f"the step below is {below:.12g}",
        )


def _check_distinct(variable: Variable, domain: Permutation, given: Given) -> None:
    members, times = np.unique(given.cells[given.mask], return_counts=True)
    if (times > 1).any():
        repeated = domain.of.shown(domain.of.members.index(members[np.argmax(times > 1)].item()))
        raise ModelError(
            f"'{variable.name}' holds {repeated!r} more than once",
            hint="a permutation holds each member once",
        )
