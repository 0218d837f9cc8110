"""What the model and the caller say about the first point: `start` and `fixed`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mixanneal.kernel.core import Space
from mixanneal.problem.arrays import Cells
from mixanneal.problem.declarations import Problem, Variable
from mixanneal.problem.free_durations import with_least_durations
from mixanneal.problem.values import read_values
from mixanneal.problem.variables.domain import Given
from mixanneal.runtime.search_problem import Point

if TYPE_CHECKING:
    from mixanneal.heuristics.presolved import PresolvedProgram


class FirstPoint:
    """Where a search begins. `fixed` wins over the caller's `start`, and that over the model's."""

    def __init__(self, problem: Problem, start: Mapping[str, Any], fixed: Mapping[str, Any]) -> None:
        self._variables = problem.variables
        self._roundable = [variable for variable in problem.variables if variable.domain.may_round]
        self.fixed = read_values(problem, fixed, "fixed")
        started = read_values(problem, start, "start")
        self._given = {}
        durations = {task.duration for task in problem.free_tasks}
        for variable in problem.variables:
            given = self.fixed[variable.name]
            if variable.name in start or variable in durations:
                given = variable.domain.merged(given, started[variable.name])
            if variable.start is not None:
                given = variable.domain.merged(given, Given(variable.start, np.ones(variable.shape, bool)))
            self._given[variable.name] = given
        self.cells = with_least_durations(problem, self._given)
        """A valid value for every cell: what was given, and the first possible value elsewhere."""
        for task in problem.free_tasks:
            name, start_name = task.duration.name, task.start.name
            if start or task.start.start is not None:  # Fixed starts alone make no point to begin at.
                self._given[name] = Given(self.cells[name], self._given[start_name].mask)
        self._is_blank = not any(np.count_nonzero(given.mask) for given in self._given.values())
        self.is_whole = all(given.mask.all() for given in self._given.values())
        self.is_all_fixed = all(given.mask.all() for given in self.fixed.values())

    def in_kernel_terms(self, program: "PresolvedProgram") -> tuple[Space, Point | None]:
        """The program's space with both bounds of each fixed cell at its value, and the start if any."""
        if self._is_blank:
            return program.space, None
        start, fixed = program.encode(self._given), program.encode(self.fixed)
        lower, upper = np.where(np.isnan(fixed), program.space.bounds(), fixed)
        has_start = not np.isnan(start[lower < upper]).all()
        return Space(program.space.blocks, lower, upper), start if has_start else None

    def with_fixed(self, cells: Mapping[str, Cells]) -> dict[str, Cells]:
        """Fixed cells exactly as they were given: a logarithm or a count of steps may round them."""
        return {name: np.where(fixed.mask, fixed.cells, cells[name]) for name, fixed in self.fixed.items()}

    def rounded_fixed(self) -> dict[str, Cells]:
        """The fixed cells of each variable whose coordinates would round some, with NaN in the free ones."""
        rounded = {}
        for variable in self._roundable:
            values, mask = self.fixed[variable.name]
            if mask.any() and (self._as_searched(variable) != values)[mask].any():
                rounded[variable.name] = np.where(mask, values, np.nan)
        return rounded

    def with_start(self, cells: Mapping[str, Cells]) -> dict[str, Cells] | None:
        """Cells that have not moved from the start, exactly as they were given. None if all already are."""
        exact = {}
        for variable in self._roundable:
            (values, mask), found = self._given[variable.name], cells[variable.name]
            if (
                mask.any()
                and (mask := mask & (found == self._as_searched(variable)) & (found != values)).any()
            ):
                exact[variable.name] = np.where(mask, values, found)
        return {**cells, **exact} if exact else None

    def _as_searched(self, variable: Variable) -> Cells:
        return variable.domain.round_trip(self.cells[variable.name])
