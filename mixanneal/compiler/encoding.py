"""How variables' values become the coordinates of a point, and back."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.space import Block, CellKind, Space
from mixanneal.problem.declarations import LARGEST_BOUND, Cells, Choice, Interval, Permutation, Pool, Variable
from mixanneal.problem.records import record
from mixanneal.problem.sets import IndexSet, Kind

Coordinates = NDArray[np.float64]

_STEP_SLACK = 1e-9
"""An upper bound this near a step, in steps, lies on it."""


@record()
class Grid:
    """The values `(first + k * stride) / divisor`. Decimal steps so give 0.3, not 0.30000000000000004."""

    first: Cells
    stride: float
    divisor: float


class Encoding:
    """Lays variables end to end.

    A coordinate is a position in a set, a count of steps, a logarithm, or else the value itself.
    """

    def __init__(self, variables: tuple[Variable, ...]) -> None:
        self.variables = variables
        self.first: dict[Variable, int] = {}
        blocks, lowers, uppers = [], [np.zeros(0)], [np.zeros(0)]
        size = 0
        for variable in variables:
            kind, lower, upper = _box(variable)
            self.first[variable] = size
            blocks.append(Block(variable.name, kind, size, variable.shape))
            lowers.append(lower)
            uppers.append(upper)
            size += variable.size
        self.space = Space(blocks, np.concatenate(lowers), np.concatenate(uppers))
        self.lower, self.upper = self.space.bounds()

    def cells(self, variable: Variable) -> slice:
        return slice(self.first[variable], self.first[variable] + variable.size)

    def coordinates(self, variable: Variable) -> NDArray[np.int64]:
        """Where each cell lies in a point. Those of a pool need not lie together."""
        members = variable.members if isinstance(variable, Pool) else (variable,)
        return np.add.outer([self.first[member] for member in members], np.arange(members[0].size)).ravel()

    def encode(self, variable: Variable, values: Cells) -> Coordinates:
        """The coordinates nearest to a variable's values, flat. Anything outside the domain is moved in."""
        domain, flat = variable.domain, np.ravel(values)
        if not isinstance(domain, Interval):
            members = member_values(set_of(domain))
            order = np.argsort(members)
            coordinates = order[np.searchsorted(members[order], flat).clip(max=len(members) - 1)]
        elif domain.step is not None:
            coordinates = np.rint((flat - domain.lower.ravel()) / domain.step)
        elif is_logarithmic(variable):
            coordinates = np.log(np.maximum(flat, domain.lower.ravel()))
        else:
            coordinates = flat
        cells = self.cells(variable)
        return np.asarray(np.clip(coordinates, self.lower[cells], self.upper[cells]), np.float64)

    def decode(self, point: Coordinates) -> dict[str, Cells]:
        return {v.name: _values(v, point[self.cells(v)]).reshape(v.shape) for v in self.variables}

    def decode_each(self, points: Coordinates) -> Coordinates:
        """Rows of coordinates as rows of numbers."""
        return np.hstack([_values(v, points[:, self.cells(v)]) for v in self.variables], dtype=np.float64)


def set_of(domain: Choice | Permutation) -> IndexSet:
    return domain.among if isinstance(domain, Choice) else domain.of


def member_values(among: IndexSet) -> Cells:
    if isinstance(among.members, range):
        return np.arange(among.members.start, among.members.stop)
    return np.array(among.members, np.float64 if among.kind is Kind.REAL else np.int64)


def is_logarithmic(variable: Variable) -> bool:
    """Whole variables need no logarithm: their moves span all scales anyway."""
    return isinstance(variable.domain, Interval) and variable.domain.log and variable.kind is Kind.REAL


def grid_of(domain: Interval) -> Grid:
    assert domain.step is not None
    lower = domain.lower.ravel().astype(np.float64)
    written = [Fraction(repr(float(number))) for number in (domain.step, *np.unique(lower))]
    divisor = math.lcm(*(fraction.denominator for fraction in written))
    largest = max(np.abs(lower).max(initial=1), np.abs(domain.upper).max(initial=1))
    if divisor > LARGEST_BOUND / 4 / largest:
        return Grid(lower, float(domain.step), 1.0)
    return Grid(np.rint(lower * divisor), float(written[0] * divisor), float(divisor))


def _box(variable: Variable) -> tuple[CellKind, Coordinates, Coordinates]:
    domain = variable.domain
    if not isinstance(domain, Interval):
        kind = CellKind.CHOICE if isinstance(domain, Choice) else CellKind.PLACE
        return kind, np.zeros(variable.size), np.full(variable.size, len(set_of(domain)) - 1.0)
    lower, upper = domain.lower.ravel().astype(np.float64), domain.upper.ravel().astype(np.float64)
    if domain.step is not None:
        slack = _STEP_SLACK if variable.kind is Kind.REAL else 0
        return CellKind.INTEGER, np.zeros(variable.size), np.floor((upper - lower) / domain.step + slack)
    if is_logarithmic(variable):
        return CellKind.REAL, np.log(lower), np.log(upper)
    return CellKind.REAL if variable.kind is Kind.REAL else CellKind.INTEGER, lower, upper


def _values(variable: Variable, coordinates: Coordinates) -> Cells:
    domain = variable.domain
    values: Cells = coordinates
    if not isinstance(domain, Interval):
        values = member_values(set_of(domain))[coordinates.astype(np.int64)]
    elif domain.step is not None:
        grid = grid_of(domain)
        values = np.minimum((grid.first + coordinates * grid.stride) / grid.divisor, domain.upper.ravel())
    elif is_logarithmic(variable):
        # The C library's exp, which generated code calls too; NumPy's may differ in the last bit.
        values = np.reshape([math.exp(c) for c in coordinates.flat], coordinates.shape)
        values = np.clip(values, domain.lower.ravel(), domain.upper.ravel())
    return values.astype({Kind.BOOL: np.bool_, Kind.REAL: np.float64}.get(variable.kind, np.int64))
