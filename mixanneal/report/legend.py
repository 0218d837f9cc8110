"""What is needed to read a result without its model: the labels, and the sense of the objectives."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from mixanneal.data.layouts import STACKED
from mixanneal.problem.declarations import Problem, Variable
from mixanneal.problem.sets import IndexSet
from mixanneal.problem.violation import Value

COMMENTARY = ("Summary", "Broken rules", "Missed preferences")
"""The sheets of a result's workbook that hold no values."""


class Axis(NamedTuple):
    name: str | None
    members: Sequence[Value]


class Layout(NamedTuple):
    """What a result keeps of one variable's or let's declaration."""

    sort: str
    """The `type_name` of a variable's domain, or the kind of a let's values."""
    axes: tuple[Axis, ...]
    choices: Sequence[Value] = ()
    """What the cells of a choice or a permutation may hold."""


class Goal(NamedTuple):
    """An objective's name and sense."""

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
        {variable.name: _layout(variable) for variable in problem.public_variables},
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
    domain = variable.domain
    choices = () if domain.value_set is None else axis_of(domain.value_set).members
    return Layout(domain.type_name, tuple(map(axis_of, variable.axes)), choices)
