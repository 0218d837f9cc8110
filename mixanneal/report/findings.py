"""A result together with all that is known about its model. Every output is made from this."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixanneal.forking import cached_property
from mixanneal.problem.declarations import Cells, Interval, Problem
from mixanneal.problem.reference.inspection import Load, let_values, resource_loads
from mixanneal.problem.reference.verdict import evaluate
from mixanneal.problem.sets import Kind
from mixanneal.problem.values import read_values
from mixanneal.report.legend import Layout, Legend, axis_of
from mixanneal.report.tables import Arrays
from mixanneal.runtime.result import Result

_MOST_LET_CELLS = 2000
_MOST_LETS = 40


class Span(NamedTuple):
    """The values that one cell can take."""

    lower: float
    upper: float
    is_integer: bool = False
    log: bool = False


class Landscape(NamedTuple):
    """The first objective over a space of two cells."""

    spans: tuple[Span, ...]
    height: Callable[[float, float], tuple[float | None, bool]]
    """The objective at a point, and whether the point is feasible."""
    is_cheap: bool
    """False if it calls the user's own code."""


@dataclass(frozen=True)
class Findings:
    result: Result
    legend: Legend
    problem: Problem | None = None
    """None for a plain function, and for a result that was saved."""
    function_landscape: Landscape | None = None
    """Given for a plain function, which has no problem to derive one from."""

    @property
    def variables(self) -> Arrays:
        return Arrays(self.legend.variables, self.result.values)

    @cached_property
    def landscape(self) -> Landscape | None:
        return self.function_landscape if self.problem is None else _landscape(self.problem)

    @cached_property
    def loads(self) -> list[Load]:
        if self.problem is None or self.problem.externs or not self.problem.tasks:
            return []
        return resource_loads(self.problem, self._cells(self.problem))

    @cached_property
    def lets(self) -> Arrays:
        """The model's own named quantities that are small enough to show, with None where undefined."""
        problem = self.problem
        if problem is None or problem.externs:
            return Arrays({}, {})
        layouts: dict[str, Layout] = {}
        values = {}
        for let, column in let_values(problem, self._cells(problem)).items():
            if let.name.isidentifier() and let.size <= _MOST_LET_CELLS and len(layouts) < _MOST_LETS:
                is_label = let.kind is Kind.LABEL
                cells = np.array(problem.labels)[column.values] if is_label else column.values
                layouts[let.name] = Layout(let.kind.value, tuple(map(axis_of, let.axes)))
                values[let.name] = np.where(column.defined, cells, np.array(None)).reshape(let.shape)
        return Arrays(layouts, values)

    def _cells(self, problem: Problem) -> dict[str, Cells]:
        given = read_values(problem, self.result.values, "the result", complete=True)
        return {name: each.cells for name, each in given.items()}


def _landscape(problem: Problem) -> Landscape | None:
    variables = problem.variables
    if sum(variable.size for variable in variables) != 2 or not problem.objectives or problem.tasks:
        return None
    spans = []
    for variable in variables:
        domain = variable.domain
        if not isinstance(domain, Interval):
            return None
        bounds = zip(domain.lower.ravel().tolist(), domain.upper.ravel().tolist(), strict=True)
        spans += [Span(lower, upper, variable.kind is not Kind.REAL, domain.log) for lower, upper in bounds]

    def height(x: float, y: float) -> tuple[float | None, bool]:
        point = iter((x, y))
        verdict = evaluate(
            problem, {v.name: np.array([next(point) for _ in range(v.size)]) for v in variables}
        )
        return verdict.objectives[0], verdict.feasible

    return Landscape(tuple(spans), height, is_cheap=not problem.externs)
