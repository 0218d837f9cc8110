"""Interval arithmetic (Moore, 1966): what an operation can give, and whether it can be undefined.

An interval holds the results as they are computed, in doubles or in 64-bit integers, and not the exact ones.
Rounding is monotone, so only the C library's functions need their ends widened.

Generated code leaves out every check that these intervals show to be needless, so they must be sound.
"""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from mixanneal.problem.functions import FUNCTIONS, Function, Monotonicity, value_or_nan
from mixanneal.problem.records import record
from mixanneal.problem.sets import LARGEST_INT, Kind

LARGEST_REAL = sys.float_info.max
_LIBRARY_ERROR = 1e-12
"""Far more than the relative error of any function of the C library."""

RELATIONS = ("<", "<=", "==", "!=")


@record(slots=True)
class Interval:
    """All defined values lie from low to high. They are ints unless `real`, and a truth is 0 or 1."""

    low: float
    high: float
    real: bool = False
    fallible: bool = False
    """Whether the value can be undefined."""

    def __iter__(self) -> Iterator[float]:
        return iter((self.low, self.high))

    @property
    def size(self) -> float:
        """The largest magnitude."""
        return max(abs(self.low), abs(self.high))

    def holds_zero(self) -> bool:
        return self.low <= 0 <= self.high

    def or_undefined(self, fallible: bool = True) -> "Interval":
        return replace(self, fallible=True) if fallible else self


TRUTH = Interval(0, 1)


def anything(real: bool) -> Interval:
    return clipped(-math.inf, math.inf, real)


def clipped(low: float, high: float, real: bool) -> Interval:
    """The interval of a result that is undefined where it is too large."""
    limit = LARGEST_REAL if real else LARGEST_INT
    inside = -limit <= low and high <= limit
    return Interval(min(max(-limit, low), limit), max(min(limit, high), -limit), real, not inside)


def hull(first: Interval, second: Interval) -> Interval:
    low, high = min(first.low, second.low), max(first.high, second.high)
    return Interval(low, high, first.real, first.fallible or second.fallible)


def of_sum(term: Interval, most_terms: int) -> Interval:
    """A running sum of up to so many terms, which for reals may be off in the last digits."""
    low, high = min(0, term.low) * most_terms, max(0, term.high) * most_terms
    return clipped(*_widened(low, high), real=True) if term.real else clipped(low, high, real=False)


def of_operation(name: str, operands: Sequence[Interval]) -> Interval:
    """The result for defined operands, all real or all integer.

    So `fallible` says whether the operation itself can fail. Beside the language's operators and functions,
    it knows those that only lowering makes (see `compiler.lowering.formulas.Operation`).
    """
    first, last = operands[0], operands[-1]
    real = first.real
    match name:
        case "add":
            low, high = first.low, first.high
            for operand in operands[1:]:
                low, high = low + operand.low, high + operand.high
            return clipped(low, high, real)
        case "neg":
            return Interval(-first.high, -first.low, real)
        case "abs":
            return Interval(_least_magnitude(first), first.size, real)
        case "square":
            return clipped(_least_magnitude(first) * _least_magnitude(first), first.size * first.size, real)
        case "min" | "max":
            pick = min if name == "min" else max
            return Interval(pick(o.low for o in operands), pick(o.high for o in operands), real)
        case "mul":
            return _at_corners(lambda a, b: a * b, first, last)
        case "div":
            return anything(real) if last.holds_zero() else _at_corners(lambda a, b: a / b, first, last)
        case "floordiv" if real:
            return anything(real)
        case "floordiv" if last.holds_zero():
            return Interval(0 if min(first.low, last.low) >= 0 else -first.size, first.size, fallible=True)
        case "floordiv":
            return _at_corners(lambda a, b: a // b, first, last)
        case "mod":
            step = 0 if real else 1
            return Interval(min(0, last.low + step), max(0, last.high - step), real, last.holds_zero())
        case "pow":
            return _of_power(first, last)
        case "real":
            return Interval(float(first.low), float(first.high), real=True)
        case "excess":
            return Interval(0.0, float(max(0, first.high - last.low)), real=True)
        case "within":
            inside = first.low >= 0 and first.high < last.low
            return (
                Interval(first.low, first.high)
                if inside
                else Interval(0, max(0, last.high - 1), fallible=True)
            )
        case _ if name in RELATIONS:
            return TRUTH
    return _of_function(FUNCTIONS[name], operands)


def _of_function(function: Function, operands: Sequence[Interval]) -> Interval:
    least, greatest = function.domain
    may_fail = any(operand.low < least or operand.high > greatest for operand in operands)
    low, high = function.range
    if function.monotonicity is not Monotonicity.NONE:
        [operand] = operands
        ends = [min(max(end, least), greatest) for end in operand]
        if function.monotonicity is Monotonicity.INCREASING_IN_MAGNITUDE:
            ends = [_least_magnitude(operand), operand.size]
        elif function.monotonicity is Monotonicity.DECREASING:
            ends.reverse()
        lowest, highest = (value_or_nan(function.python, end) for end in ends)
        if function.c_name:
            lowest, highest = _widened(lowest, highest)
        # An end at a pole, or one that overflows, says nothing about the values next to it.
        may_fail = may_fail or math.isnan(lowest) or math.isnan(highest)
        low = low if math.isnan(lowest) else max(low, lowest)
        high = high if math.isnan(highest) else min(high, highest)
    return clipped(low, high, real=function.kind is not Kind.INT).or_undefined(may_fail)


def _of_power(base: Interval, exponent: Interval) -> Interval:
    if not base.real:
        # An exponent of 64 overflows as surely as a larger one.
        size = max(1, base.size) ** min(max(0, exponent.high), 64)
        return clipped(0 if base.low >= 0 else -size, size, real=False).or_undefined(exponent.low < 0)
    if base.low > 0 or (base.low == 0 and exponent.low > 0):
        try:
            return clipped(*_widened(*_at_corners(math.pow, base, exponent)), real=True)
        except OverflowError:
            pass
    return anything(real=True)


def _least_magnitude(interval: Interval) -> float:
    return 0 if interval.holds_zero() else min(abs(interval.low), abs(interval.high))


def _at_corners(function: Callable[[float, float], float], left: Interval, right: Interval) -> Interval:
    corners = [function(a, b) for a in (left.low, left.high) for b in (right.low, right.high)]
    return clipped(min(corners), max(corners), left.real)


def _widened(low: float, high: float) -> tuple[float, float]:
    shrink, grow = 1 - _LIBRARY_ERROR, 1 + _LIBRARY_ERROR
    return low * (shrink if low > 0 else grow), high * (grow if high > 0 else shrink)
