"""The arithmetic of `step` and `log` for reals, arranged so that bounds and short decimals come out exact."""

import math
import sys
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from mixanneal.problem.arrays import LARGEST_BOUND, Cells
from mixanneal.problem.records import record
from mixanneal.problem.variables.domain import Coordinates

STEP_SLACK = 1e-9
"""A value this near a step, in steps, lies on it: 0.3 is not exactly three steps of 0.1."""
_ROUNDING = 4 * sys.float_info.epsilon
"""An upper bound also lies on a step if it is this near, as a share of the bounds' size."""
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


def grid_between(lower: Cells, upper: Cells, step: float) -> Grid:
    """The grid for flat bounds. A cell's values follow from its own bounds alone, so pooling keeps them."""
    decimal_step = Fraction(repr(float(step)))
    divisor = _map_distinct(lambda end: _common_denominator(decimal_step, Fraction(repr(end))), lower)
    size = np.maximum(np.abs(lower), np.abs(upper))
    is_decimal = divisor <= LARGEST_BOUND / 4 / np.maximum(size, max(1, step))
    divisor = np.where(is_decimal, divisor, 1.0)
    first = np.where(is_decimal, np.rint(lower * divisor), lower)
    stride = np.where(is_decimal, np.rint(step * divisor), step)
    rounding = np.minimum(size * _ROUNDING, step / 4)
    last = np.floor((upper - lower) / step + (STEP_SLACK + rounding / step))
    with np.errstate(over="ignore"):
        short = upper - (first + last * stride) / divisor
    return Grid(first, stride, divisor, last, (last > 0) & (short > 0) & (short <= rounding))


def logarithm(value: float) -> float:
    """A logarithm that the C library's exp turns back into the very value, if there is one."""
    nearest = math.log(value)
    around = (nearest, math.nextafter(nearest, -math.inf), math.nextafter(nearest, _LARGEST_LOGARITHM))
    return next((each for each in around if math.exp(each) == value), nearest)


def logarithms_of_bounds(bounds: Cells, outwards: int) -> Coordinates:
    """Logarithms whose exp is on each bound or just beyond it, so that clipping gives the very bound.

    `outwards` is -1 for lower bounds and 1 for upper ones.
    """

    def of_bound(bound: float) -> float:
        coordinate = logarithm(bound)
        while (math.exp(coordinate) - bound) * outwards < 0 and coordinate < _LARGEST_LOGARITHM:
            coordinate = math.nextafter(coordinate, outwards * math.inf)
        return coordinate

    return _map_distinct(of_bound, bounds)


def _common_denominator(first: Fraction, second: Fraction) -> int:
    return min(math.lcm(first.denominator, second.denominator), LARGEST_BOUND)


def _map_distinct(function: Callable[[float], float], numbers: Cells) -> Coordinates:
    """The function of each number, flat. Most cells share their bounds, so it is called once for each."""
    listed = numbers.ravel().tolist()
    results = {number: function(number) for number in set(listed)}
    return np.array([results[number] for number in listed], np.float64)
