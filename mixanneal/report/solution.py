"""A Result as text, with every value under the labels that the model gives it."""

import textwrap
from dataclasses import replace
from typing import Any

import numpy as np

from mixanneal.problem.cells import cell_name, shown
from mixanneal.problem.declarations import Problem, Variable
from mixanneal.problem.errors import printable
from mixanneal.problem.sets import IndexSet
from mixanneal.report.text import aligned
from mixanneal.runtime.result import Result

_LINE_WIDTH = 100


def result_text(problem: Problem, result: Result) -> str:
    """The values and then the verdict, which comes last so that it stays on the screen."""
    lines = [
        line for variable in problem.public_variables for line in _lines(variable, result[variable.name])
    ]
    return "\n".join([*lines, "", repr(replace(result, values={}))])


def _lines(variable: Variable, value: Any) -> list[str]:
    name, axes = printable(variable.name), variable.axes
    if isinstance(value, dict):
        value = np.char.add(np.char.add(np.array(value["start"], str), ".."), np.array(value["end"], str))
        value = value if axes else value.item()
    if not axes:
        return [f"{name} = {printable(shown(value))}"]
    if not variable.size:
        return [f"{name} = []"]
    if len(axes) == 1:
        cells = list(map(shown, value.tolist()))
        if axes[0].members == range(len(cells)) and axes[0].labels is None:
            listed = printable(f"{name} = [{', '.join(cells)}]")
            return textwrap.wrap(listed, _LINE_WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        return [f"{name}:", *aligned(zip(_members(axes[0]), cells, strict=True), left=1)]
    lines = []
    for at in np.ndindex(variable.shape[:-2]):
        rows = zip(_members(axes[-2]), value[at].tolist(), strict=True)
        grid = [["", *_members(axes[-1])], *([member, *map(shown, row)] for member, row in rows)]
        lines += [printable(f"{cell_name(variable.name, axes, at)}:"), *aligned(grid, left=1)]
    return lines


def _members(axis: IndexSet) -> list[str]:
    return [str(axis.shown(position)) for position in range(len(axis))]
