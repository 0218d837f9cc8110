"""What is needed to read a result without its model: the labels, and the sense of the objectives."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from mixanneal.data.layouts import STACKED
from mixanneal.problem.declarations import Choice, Permutation, Problem, Times, Variable
from mixanneal.problem.sets import IndexSet
from mixanneal.problem.violation import Value

Sort: TypeAlias = Literal["real", "int", "bool", "label", "choice", "permutation", "task"]

COMMENTARY = ("Summary", "Broken rules", "Missed preferences")
"""The sheets of a result's workbook that hold no values."""


class Axis(NamedTuple):
    name: str | None
    members: Sequence[Value]


class Layout(NamedTuple):
    sort: Sort
    axes: tuple[Axis, ...]
    choices: Sequence[Value] = ()
    """What the cells of a choice or a permutation may hold."""


class Goal(NamedTuple):
    name: str | None
    maximize: bool


@dataclass(frozen=True)
class Legend:
    title: str | None
    variables: Mapping[str, Layout]
    objectives: tuple[Goal, ...]
    is_function: bool = False


def legend_of(problem: Problem) -> Legend:
    place = problem.variables[0].place
    file = PurePath(place.file if place else "")
    return Legend(
        file.stem if file.suffix == ".anneal" else None,
        {variable.name: _layout(variable) for variable in problem.variables},
        tuple(Goal(goal.name, goal.maximize) for goal in problem.objectives),
    )


def function_legend(values: Mapping[str, Any], *, maximize: bool = False) -> Legend:
    """A plain function's values have positions, and no labels."""
    layouts = {
        name: Layout("real", tuple(Axis(None, range(length)) for length in np.shape(value)))
        for name, value in values.items()
    }
    return Legend(None, layouts, (Goal(None, maximize),), is_function=True)


def axis_of(members: IndexSet) -> Axis:
    return Axis(members.name, members.members if members.labels is None else members.labels)


def key_headings(layout: Layout, taken: Collection[str]) -> tuple[str, ...]:
    """A heading for each axis. They differ from each other, and from the names that are taken."""
    headings: list[str] = []
    names = [axis.name or ("position" if layout.sort == "permutation" else "index") for axis in layout.axes]
    for at, name in enumerate(names):
        earlier = names[:at].count(name)
        heading = f"{name} {earlier + 1}" if earlier else name
        while heading in taken or heading.lower() in STACKED:
            heading += "*"
        headings.append(heading)
    return tuple(headings)


def _layout(variable: Variable) -> Layout:
    axes = tuple(map(axis_of, variable.axes))
    match variable.domain:
        case Choice(among=among):
            return Layout("choice", axes, axis_of(among).members)
        case Permutation(of=of):
            return Layout("permutation", axes, axis_of(of).members)
        case Times():
            return Layout("task", axes)
    return Layout(variable.kind.value, axes)
