"""How variables' values become the coordinates of a point, and back."""

import math
import sys
from collections.abc import Callable, Mapping
from copy import copy
from fractions import Fraction
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.core import Block, CellKind, Space
from mixanneal.problem.declarations import LARGEST_BOUND, Cells, Choice, Interval, Permutation, Pool, Variable
from mixanneal.problem.records import record
from mixanneal.problem.sets import IndexSet, Kind

Coordinates = NDArray[np.float64]

_STEP_SLACK = 1e-9
"""An upper bound this near a step, in steps, lies on it."""
_ROUNDING = 4 * sys.float_info.epsilon
"""So does one this near, as a share of the bounds' size."""
_LARGEST_LOGARITHM = math.log(sys.float_info.max)


@record()
class Grid:
    """The values `(first + k * stride) / divisor`. Decimal steps so give 0.3, not 0.30000000000000004."""

    first: Coordinates
    stride: Coordinates
    divisor: Coordinates
    last: Coordinates
    """The greatest k."""
    falls_short: Cells
    """Where rounding alone keeps the last value below the upper bound. The bound then takes its place."""


_GRIDS: WeakKeyDictionary[Interval, Grid] = WeakKeyDictionary()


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
        self.fixed: Coordinates | None = None
        """For each coordinate, the value that code reads whatever the point holds; NaN if there is none."""

    def with_fixed(self, values: Mapping[str, Cells]) -> "Encoding":
        """A copy with these values as `fixed`."""
        other = copy(self)
        other.fixed = np.full(self.space.size, np.nan)
        for variable in self.variables:
            if variable.name in values:
                other.fixed[self.cells(variable)] = values[variable.name].ravel()
        return other

    def cells(self, variable: Variable) -> slice:
        return slice(self.first[variable], self.first[variable] + variable.size)

    def coordinates(self, variable: Variable) -> NDArray[np.int64]:
        """Where each cell lies in a point. Those of a pool need not lie together."""
        members = variable.members if isinstance(variable, Pool) else (variable,)
        return np.add.outer([self.first[member] for member in members], np.arange(members[0].size)).ravel()

    def encode(self, variable: Variable, values: Cells) -> Coordinates:
        """The coordinates nearest to a variable's values, flat. Anything outside the domain is moved in."""
        domain, flat, cells = variable.domain, np.ravel(values), self.cells(variable)
        if not isinstance(domain, Interval):
            members = member_values(set_of(domain))
            order = np.argsort(members)
            coordinates = order[np.searchsorted(members[order], flat).clip(max=len(members) - 1)]
        elif domain.step is not None:
            step = domain.step if variable.kind is Kind.REAL else whole_step(domain)
            steps, rest = np.divmod(flat - domain.lower.ravel(), step)
            coordinates = steps + (rest > step / 2)
        elif is_logarithmic(variable):
            lower, upper = domain.lower.ravel(), domain.upper.ravel()
            inside = [_logarithm(value) for value in np.clip(flat, lower, upper).tolist()]
            coordinates = np.where(flat <= lower, -np.inf, np.where(flat >= upper, np.inf, inside))
        else:
            coordinates = flat
        return np.asarray(np.clip(coordinates, self.lower[cells], self.upper[cells]), np.float64)

    def decode(self, point: Coordinates) -> dict[str, Cells]:
        return {v.name: _values(v, point[self.cells(v)]).reshape(v.shape) for v in self.variables}

    def decode_each(self, points: Coordinates) -> Coordinates:
        """Rows of coordinates as rows of numbers."""
        return np.hstack([_values(v, points[:, self.cells(v)]) for v in self.variables], dtype=np.float64)


def round_trip(variable: Variable, values: Cells) -> Cells:
    """What the coordinates nearest to these values stand for."""
    alone = Encoding((variable,))
    return alone.decode(alone.encode(variable, values))[variable.name]


def set_of(domain: Choice | Permutation) -> IndexSet:
    return domain.among if isinstance(domain, Choice) else domain.of


def member_values(among: IndexSet) -> Cells:
    if isinstance(among.members, range):
        return np.arange(among.members.start, among.members.stop)
    return np.array(among.members, np.float64 if among.kind is Kind.REAL else np.int64)


def is_logarithmic(variable: Variable) -> bool:
    """Whole variables need no logarithm: their moves span all scales anyway."""
    return isinstance(variable.domain, Interval) and variable.domain.log and variable.kind is Kind.REAL


def whole_step(domain: Interval) -> int:
    """Any step that is longer than the widest range leaves only the lower bound."""
    assert domain.step is not None
    return min(int(domain.step), 4 * LARGEST_BOUND)


def grid_of(domain: Interval) -> Grid:
    if domain not in _GRIDS:
        _GRIDS[domain] = _grid(domain)
    return _GRIDS[domain]


def _grid(domain: Interval) -> Grid:
    """Each cell's values follow from its own bounds alone, so they are the same in a pool."""
    assert domain.step is not None
    lower, upper = domain.lower.ravel().astype(np.float64), domain.upper.ravel().astype(np.float64)
    step = Fraction(repr(float(domain.step)))
    divisor = _each(lambda end: _common_denominator(step, Fraction(repr(end))), lower)
    size = np.maximum(np.abs(lower), np.abs(upper))
    is_decimal = divisor <= LARGEST_BOUND / 4 / np.maximum(size, max(1, domain.step))
    divisor = np.where(is_decimal, divisor, 1.0)
    first = np.where(is_decimal, np.rint(lower * divisor), lower)
    stride = np.where(is_decimal, np.rint(domain.step * divisor), domain.step)
    rounding = np.minimum(size * _ROUNDING, domain.step / 4)
    last = np.floor((upper - lower) / domain.step + (_STEP_SLACK + rounding / domain.step))
    with np.errstate(over="ignore"):
        short = upper - (first + last * stride) / divisor
    return Grid(first, stride, divisor, last, (last > 0) & (short > 0) & (short <= rounding))


def _common_denominator(first: Fraction, second: Fraction) -> int:
    return min(math.lcm(first.denominator, second.denominator), LARGEST_BOUND)


def _each(function: Callable[[float], float], numbers: Cells) -> Coordinates:
    """The function of each number, flat. It is called once for each that differs."""
    listed = numbers.ravel().tolist()
    results = {number: function(number) for number in set(listed)}
    return np.array([results[number] for number in listed], np.float64)


def _logarithm(value: float) -> float:
    """One that the C library's exp turns back into the value, if any does."""
    nearest = math.log(value)
    around = (nearest, math.nextafter(nearest, -math.inf), math.nextafter(nearest, _LARGEST_LOGARITHM))
    return next((each for each in around if math.exp(each) == value), nearest)


def _logarithm_of_bound(bound: float, outwards: float) -> float:
    """One that stands for the bound or a little beyond it, and so is clipped to the very bound."""
    coordinate = _logarithm(bound)
    while (math.exp(coordinate) - bound) * outwards < 0 and coordinate < _LARGEST_LOGARITHM:
        coordinate = math.nextafter(coordinate, outwards * math.inf)
    return coordinate


def _box(variable: Variable) -> tuple[CellKind, Coordinates, Coordinates]:
    domain = variable.domain
    if not isinstance(domain, Interval):
        kind = CellKind.CHOICE if isinstance(domain, Choice) else CellKind.PLACE
        return kind, np.zeros(variable.size), np.full(variable.size, len(set_of(domain)) - 1.0)
    lower, upper = domain.lower.ravel().astype(np.float64), domain.upper.ravel().astype(np.float64)
    if domain.step is not None and variable.kind is Kind.REAL:
        return CellKind.INTEGER, np.zeros(variable.size), grid_of(domain).last
    if domain.step is not None:
        steps = np.ravel(domain.upper - domain.lower) // whole_step(domain)
        return CellKind.INTEGER, np.zeros(variable.size), steps.astype(np.float64)
    if is_logarithmic(variable):
        low = _each(partial(_logarithm_of_bound, outwards=-1), lower)
        high = _each(partial(_logarithm_of_bound, outwards=1), upper)
        return CellKind.REAL, low, np.where(lower < upper, high, low)
    return CellKind.REAL if variable.kind is Kind.REAL else CellKind.INTEGER, lower, upper


def _values(variable: Variable, coordinates: Coordinates) -> Cells:
    domain = variable.domain
    values: Cells = coordinates
    if not isinstance(domain, Interval):
        values = member_values(set_of(domain))[coordinates.astype(np.int64)]
    elif domain.step is not None and variable.kind is Kind.REAL:
        grid, upper = grid_of(domain), domain.upper.ravel()
        values = np.minimum((grid.first + coordinates * grid.stride) / grid.divisor, upper)
        values = np.where(grid.falls_short & (coordinates == grid.last), upper, values)
    elif domain.step is not None:
        values = domain.lower.ravel() + coordinates.astype(np.int64) * whole_step(domain)
    elif is_logarithmic(variable):
        # The C library's exp, which generated code calls too; NumPy's may differ in the last bit.
        values = np.reshape([math.exp(c) for c in coordinates.flat], coordinates.shape)
        values = np.clip(values, domain.lower.ravel(), domain.upper.ravel())
    return values.astype({Kind.BOOL: np.bool_, Kind.REAL: np.float64}.get(variable.kind, np.int64))
