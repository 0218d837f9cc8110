"""Non-decreasing piecewise linear functions of time, found by evaluating a formula.

The pieces of a hinge, a step or a few of them are found exactly, by bisection. Any other curve, such as a
square, gets pieces that grow geometrically.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixanneal.analysis.arrays import Reals
from mixanneal.compiler.lowering.formulas import Formula, Integers, Load, Mask, known
from mixanneal.compiler.lowering.rebuilding import rebuilt
from mixanneal.compiler.lowering.rows import starts_of, unroll
from mixanneal.heuristics.sequencing.choices import numbers_of

_EXACT_PIECES = 8
_GROWTH = 1.12
"""Of the approximate pieces. A square is then within 0.4%."""
_PROBES = np.array([0.003, 0.011, 0.037, 0.071, 0.113, 0.197, 0.293, 0.409, 0.557, 0.733, 0.911, 1])
"""Shares of a range at which a curve is checked. They are irregular, so as to miss no period."""

Function = Callable[[Integers], Reals]
"""From a time for each curve to their values there, which are infinite where they are undefined."""


class Curves(NamedTuple):
    """A piece holds from its beginning to the next one's. Before its first piece a curve is level."""

    first: Integers
    begin: Integers
    value: Reals
    slope: Reals

    @classmethod
    def hinges(cls, deadlines: Integers) -> "Curves":
        count = len(deadlines)
        return cls(np.arange(count + 1), deadlines, np.zeros(count), np.ones(count))

    @classmethod
    def joined(cls, parts: "list[Curves]") -> "Curves":
        parts = [cls.hinges(np.zeros(0, np.int64)), *parts]
        first = np.append(0, np.cumsum(np.concatenate([np.diff(part.first) for part in parts])))
        columns = zip(*((part.begin, part.value, part.slope) for part in parts), strict=True)
        return cls(first, *map(np.concatenate, columns))

    def at(self, curves: Integers, times: Integers) -> Reals:
        place, piece = unroll(self.first[curves], np.diff(self.first)[curves])
        reached = self.first[curves].copy()
        np.maximum.at(reached, place, np.where(self.begin[piece] <= times[place], piece, 0))
        return np.asarray(self.value[reached] + self.slope[reached] * (times - self.begin[reached]).clip(0))


def function_of(formula: Formula, count: int, scale: float) -> Function:
    """`formula` reads nothing but data and the time."""

    def evaluate(times: Integers) -> Reals:
        result = rebuilt(formula, lambda node: known(times) if isinstance(node, Load) else node)
        return np.asarray(scale * numbers_of(result, count, np.inf), np.float64)

    return evaluate


def deadlines(violation: Function, lows: Integers, highs: Integers) -> tuple[Integers, Mask]:
    """The last time at which each violation is 0, and whether it is a deadline: broken just after that."""
    last = _last_where(lambda times: violation(times) == 0, lows - 1, highs)
    is_deadline = np.ones(len(lows), bool)
    for first, end in ((lows, highs), (lows, last.clip(lows)), (last.clip(lows), highs)):
        for share in _PROBES:
            times = first + (share * (end - first)).astype(np.int64)
            is_deadline &= (violation(times) == 0) == (times <= last)
    return last, is_deadline


def fitted(function: Function, low: Integers, high: Integers) -> tuple[Curves, Mask, bool]:
    """The curves between two times; which of them never fall; and whether all those are exact."""
    count, knots = len(low), [low]
    with np.errstate(invalid="ignore", over="ignore"):
        while len(knots) <= _EXACT_PIECES and (knots[-1] < high).any():
            knots.append(_end_of_line(function, knots[-1], high))
        is_exact = knots[-1] == high
        step = float(_EXACT_PIECES)
        while (knots[-1] < high).any():
            step *= _GROWTH
            knots.append(np.minimum(np.maximum(knots[1] + int(step), knots[-1] + 1), high))
        times, values = np.transpose(knots), np.transpose([function(knot) for knot in knots])
        rises, widths = np.diff(values), np.diff(times)
        is_regular = (rises >= -_rounding(values[:, 1:])).all(axis=1) & np.isfinite(values).all(axis=1)
        slopes = rises.clip(0) / widths.clip(1)

        is_piece = (widths > 0) & is_regular[:, None]
        is_piece[:, 0] = (slopes[:, 0] > 0) | ~is_piece[:, 1:].any(axis=1)
        curve, piece = np.nonzero(is_piece)
        columns = (np.where(is_regular[curve], column[curve, piece], 0) for column in (values, slopes))
        curves = Curves(starts_of(curve, count), times[curve, piece], *columns)
        for share in _PROBES:
            probe = low + (share * (high - low)).astype(np.int64)
            found, expected = function(probe), curves.at(np.arange(count), probe)
            error = np.abs(found - expected)
            is_exact &= error <= 1e3 * _rounding(found)
            is_regular &= is_exact | (error <= 0.2 * np.abs(found - values[:, 0]) + rises.max(axis=1) / 100)
    return curves, is_regular, bool(is_exact[is_regular].all())


def _end_of_line(function: Function, begin: Integers, high: Integers) -> Integers:
    value = function(begin)
    slope = function(begin + 1) - value

    def is_on_line(times: Integers) -> Mask:
        found = function(times)
        allowed = _rounding(found) + (times - begin) * _rounding(value) * (slope % 1 != 0)
        return np.asarray(np.abs(found - value - slope * (times - begin)) <= allowed)

    return _last_where(is_on_line, np.minimum(begin + 1, high), high)


def _last_where(holds: Callable[[Integers], Mask], low: Integers, high: Integers) -> Integers:
    """Bisection, for a condition that holds at `low` and then up to some time."""
    low = np.where(holds(high), high, low)
    while (high - low > 1).any():
        middle = np.where(high - low > 1, low + (high - low) // 2, low)
        is_kept = holds(middle)
        low, high = np.where(is_kept, middle, low), np.where(is_kept, high, middle)
    return low


def _rounding(values: Reals) -> Reals:
    return np.asarray(np.minimum(1e-14 * np.abs(values), np.where(values % 1 == 0, 0.25, np.inf)) + 1e-300)
