"""What the model and the caller say about the first point: `start` and `fixed`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mixanneal.kernel.core import Space
from mixanneal.problem.cells import DTYPES
from mixanneal.problem.declarations import Cells, Choice, Interval, Permutation, Problem, Variable
from mixanneal.problem.sets import Kind
from mixanneal.problem.values import Given, read_values
from mixanneal.runtime.search_problem import Point

if TYPE_CHECKING:
    from mixanneal.compiler.program import Program


class FirstPoint:
    """`fixed` wins over the caller's `start`, and that over the model's."""

    def __init__(self, problem: Problem, start: Mapping[str, Any], fixed: Mapping[str, Any]) -> None:
        self._variables = problem.variables
        self._fixed = read_values(problem, fixed, "fixed")
        started = read_values(problem, start, "start")
        self._given = {}
        for variable in problem.variables:
            given = self._fixed[variable.name]
            if variable.name in start:
                given = _merged(variable, given, started[variable.name])
            if variable.start is not None:
                given = _merged(variable, given, Given(variable.start, np.ones(variable.shape, bool)))
            self._given[variable.name] = given
        self.cells = {v.name: _filled(v, self._given[v.name]) for v in problem.variables}
        """A whole point of the domains: what was given, and the first possible value elsewhere."""
        self._is_blank = not any(np.count_nonzero(given.mask) for given in self._given.values())
        self.is_whole = all(given.mask.all() for given in self._given.values())
        self.is_all_fixed = all(given.mask.all() for given in self._fixed.values())

    def in_kernel_terms(self, program: "Program") -> tuple[Space, Point | None]:
        """The program's space without the fixed cells' freedom, and the start if there is one."""
        if self._is_blank:
            return program.space, None
        blocks = {block.name: block for block in program.space.blocks}
        lower, upper = map(np.copy, program.space.bounds())
        start = np.full(program.space.size, np.nan)
        for variable in self._variables:
            point = program.encode(variable, self.cells[variable.name])
            cells = slice(blocks[variable.name].first, blocks[variable.name].first + variable.size)
            np.copyto(start[cells], point, where=self._given[variable.name].mask.ravel())
            for bound in (lower, upper):
                np.copyto(bound[cells], point, where=self._fixed[variable.name].mask.ravel())
        has_start = not np.isnan(start[lower < upper]).all()
        return Space(program.space.blocks, lower, upper), start if has_start else None

    def with_fixed(self, cells: Mapping[str, Cells]) -> dict[str, Cells]:
        """Fixed cells exactly as they were given: a logarithm or a count of steps may round them."""
        return {name: np.where(fixed.mask, fixed.cells, cells[name]) for name, fixed in self._fixed.items()}

    def rounded_fixed(self) -> dict[str, Cells]:
        """The fixed cells of each variable whose coordinates would round some, with NaN in the free ones."""
        rounded = {}
        for variable in filter(_may_round, self._variables):
            values, mask = self._fixed[variable.name]
            if mask.any() and (self._as_searched(variable) != values)[mask].any():
                rounded[variable.name] = np.where(mask, values, np.nan)
        return rounded

    def with_start(self, cells: Mapping[str, Cells]) -> dict[str, Cells] | None:
        """Cells that have not moved from the start, exactly as they were given. None if all already are."""
        exact = {}
        for variable in filter(_may_round, self._variables):
            (values, mask), found = self._given[variable.name], cells[variable.name]
            if (
                mask.any()
                and (mask := mask & (found == self._as_searched(variable)) & (found != values)).any()
            ):
                exact[variable.name] = np.where(mask, values, found)
        return {**cells, **exact} if exact else None

    def _as_searched(self, variable: Variable) -> Cells:
        from mixanneal.compiler.encoding import round_trip

        return round_trip(variable, self.cells[variable.name])


def _may_round(variable: Variable) -> bool:
    domain = variable.domain
    return variable.kind is Kind.REAL and isinstance(domain, Interval) and (domain.log or bool(domain.step))


def _merged(variable: Variable, first: Given, second: Given) -> Given:
    added = second.mask & ~first.mask
    if isinstance(variable.domain, Permutation):
        added &= ~np.isin(second.cells, first.cells[first.mask])
    return Given(np.where(added, second.cells, first.cells), np.asarray(first.mask | added))


def _filled(variable: Variable, given: Given) -> Cells:
    cells = np.array(given.cells, DTYPES[variable.kind])
    match variable.domain:
        case Interval(lower=lower):
            np.copyto(cells, lower, where=~given.mask)
        case Choice(among=among):
            cells[~given.mask] = among.members[0]
        case Permutation(of=of):
            members = np.array(of.members, cells.dtype)
            cells[~given.mask] = members[~np.isin(members, cells[given.mask])]
    return cells
