"""A model's point as a Python variation function sees it, and the way back."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mixanneal.problem.declarations import Cells, Interval, Problem, Variable
from mixanneal.problem.errors import ModelError
from mixanneal.problem.values import public_values, read_values
from mixanneal.runtime.search_problem import Point

if TYPE_CHECKING:
    from mixanneal.compiler.program import Program


def for_move(
    problem: Problem, program: "Program", point: Point, steps: Point
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The values and their step sizes by name, from the kernel's coordinates and their steps."""
    cells, sizes = program.decode(point), {}
    for variable in problem.public_variables:
        own = steps[program.encoding.cells(variable)].reshape(variable.shape)
        size = variable.domain.step_sizes(own, cells[variable.name])
        sizes[variable.name] = size if variable.axes else size.item()
    return public_values(problem, cells), sizes


def from_move(problem: Problem, program: "Program", returned: object, point: Point) -> Point | str:
    """The point with the values that were returned, or what is wrong with them."""
    if not isinstance(returned, Mapping):
        raise TypeError(f"it must return a dict of values by name, got {type(returned).__name__}")
    varied, others = point.copy(), dict(returned)
    for variable in problem.public_variables:
        cells = program.encoding.cells(variable)
        if (numbers := _all_numbers(variable, returned.get(variable.name))) is not None:
            varied[cells] = _coordinates(variable, numbers, program, point)
            del others[variable.name]
    if not others:
        return varied
    try:
        given = read_values(problem, others, "the last")
    except ModelError as error:
        return error.cause
    for variable in problem.variables:
        values, mask = given[variable.name]
        if mask.any():
            np.copyto(
                varied[program.encoding.cells(variable)], program.encode(variable, values), where=mask.ravel()
            )
    return varied


def _all_numbers(variable: Variable, value: object) -> Cells | None:
    """The value, flat, if it has a number for every cell of an interval; else None.

    This usual case skips `read_values`: it is faster, and the kernel learns which cells left their bounds.
    """
    if not isinstance(variable.domain, Interval) or not isinstance(
        value, int | float | np.generic | np.ndarray
    ):
        return None
    numbers = np.asarray(value)
    return numbers.ravel() if numbers.shape == variable.shape and numbers.dtype.kind in "biuf" else None


def _coordinates(variable: Variable, numbers: Cells, program: "Program", point: Point) -> Point:
    """Unlike `Program.encode`, this leaves a number outside its bounds invalid."""
    domain = variable.domain
    assert isinstance(domain, Interval)
    if domain.step is None and not domain.log:
        return numbers
    inside = (domain.lower.ravel() <= numbers) & (numbers <= domain.upper.ravel())
    coordinates = np.where(inside, program.encode(variable, numbers), np.nan)
    # The logarithm of a value that was left alone need not be the coordinate that it came from.
    is_unchanged = numbers == program.decode(point)[variable.name].ravel()
    return np.where(is_unchanged, point[program.encoding.cells(variable)], coordinates)
