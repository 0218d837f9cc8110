"""A model's point as a Python variation function sees it, and the way back."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mixanneal.problem.declarations import Interval, Problem
from mixanneal.problem.errors import ModelError
from mixanneal.problem.sets import Kind
from mixanneal.problem.values import public_values, read_values
from mixanneal.search.subject import Point

if TYPE_CHECKING:
    from mixanneal.compiler import Program


def for_move(
    problem: Problem, program: "Program", point: Point, steps: Point
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The values and the step sizes, by name. The kernel's steps are between coordinates."""
    cells, sizes = program.decode(point), {}
    for variable in problem.variables:
        size, domain = steps[program.encoding.cells(variable)].reshape(variable.shape), variable.domain
        if isinstance(domain, Interval):
            is_logarithmic = domain.log and variable.kind is Kind.REAL
            size = size * (cells[variable.name] if is_logarithmic else domain.step or 1)
        sizes[variable.name] = size if variable.axes else size.item()
    return public_values(problem, cells), sizes


def from_move(problem: Problem, program: "Program", returned: object, point: Point) -> Point | str:
    """The point with the values that were returned, or what is wrong with them."""
    if not isinstance(returned, Mapping):
        raise TypeError(f"it must return a dict of values by name, got {type(returned).__name__}")
    try:
        given = read_values(problem, returned, "the last")
    except ModelError as error:
        return error.cause
    before, varied = program.decode(point), point.copy()
    for variable in problem.variables:
        cells, mask = given[variable.name]
        changed = mask & (cells != before[variable.name])
        if changed.any():
            np.copyto(
                varied[program.encoding.cells(variable)],
                program.encode(variable, cells),
                where=changed.ravel(),
            )
    return varied
