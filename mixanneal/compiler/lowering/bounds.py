"""Interval analysis: what an operation can give, and whether it can be undefined.

Generated code leaves out every check that these bounds show to be needless, so they must be sound.
"""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace

from mixanneal.problem.records import record
from mixanneal.problem.sets import LARGEST_INT

LARGEST_REAL = sys.float_info.max
_LIBRARY_ERROR = 1e-12
"""Far more than the relative error of any function of the C library."""

_RISING: dict[str, Callable[[float], float]] = {
    name: getattr(math, name)
    for name in ("sqrt", "exp", "expm1", "log", "log1p", "log10", "asin", "atan", "sinh", "tanh")
}
_WAVES = {"sin": 1.0, "cos": 1.0, "tan": 1e20, "atan2": 4.0}
_ROUNDINGS: dict[str, Callable[[float], int]] = {"floor": math.floor, "ceil": math.ceil, "round": round}
RELATIONS = ("<", "<=", "==", "!=")


@record(slots=True)
class Bounds:
    """All defined values lie from low to high. They are ints unless `real`, and a truth is 0 or 1."""

    low: float
    high: float
    real: bool = False
    fallible: bool = False

    @property
    def size(self) -> float:
        return max(abs(self.low), abs(self.high))

    def holds_zero(self) -> bool:
        return self.low <= 0 <= self.high

    def or_undefined(self, fallible: bool = True) -> "Bounds":
        return replace(self, fallible=True) if fallible else self


TRUTH = Bounds(0, 1)


def anything(real: bool) -> Bounds:
    return clipped(-math.inf, math.inf, real)


def clipped(low: float, high: float, real: bool) -> Bounds:
    """The bounds of a result that is undefined where it is too large."""
    limit = LARGEST_REAL if real else LARGEST_INT
    inside = -limit <= low and high <= limit
    return Bounds(min(max(-limit, low), limit), max(min(limit, high), -limit), real, not inside)


def hull(first: Bounds, second: Bounds) -> Bounds:
    low, high = min(first.low, second.low), max(first.high, second.high)
    return Bounds(low, high, first.real, first.fallible or second.fallible)


def of_sum(term: Bounds, most_terms: int) -> Bounds:
    low, high = min(0, term.low) * most_terms, max(0, term.high) * most_terms
    return _widened(low, high) if term.real else clipped(low, high, real=False)


def of_operation(name: str, operands: Sequence[Bounds]) -> Bounds:
    """Given defined operands of one kind; so `fallible` says whether the operation itself can fail."""
    first, last = operands[0], operands[-1]
    real = first.real
    match name:
        case "add":
            low, high = first.low, first.high
            for operand in operands[1:]:
                low, high = low + operand.low, high + operand.high
            return clipped(low, high, real)
        case "neg":
            return Bounds(-first.high, -first.low, real)
        case "abs":
            return Bounds(_least_size(first), first.size, real)
        case "square":
            return clipped(_least_size(first) * _least_size(first), first.size * first.size, real)
        case "min" | "max":
            pick = min if name == "min" else max
            return Bounds(pick(first.low, last.low), pick(first.high, last.high), real)
        case "mul":
            return _at_corners(lambda a, b: a * b, first, last)
        case "div":
            return anything(real) if last.holds_zero() else _at_corners(lambda a, b: a / b, first, last)
        case "floordiv" if real:
            return anything(real)
        case "floordiv" if last.holds_zero():
            return Bounds(-first.size, first.size, fallible=True)
        case "floordiv":
            return _at_corners(lambda a, b: a // b, first, last)
        case "mod":
            step = 0 if real else 1
            return Bounds(min(0, last.low + step), max(0, last.high - step), real, last.holds_zero())
        case "pow":
            return _of_power(first, last)
        case "real":
            return Bounds(float(first.low), float(first.high), real=True)
        case "floor" | "ceil" | "round":
            return clipped(_ROUNDINGS[name](first.low), _ROUNDINGS[name](first.high), real=False)
        case "excess":
            return Bounds(0.0, float(max(0, first.high - last.low)), real=True)
        case "within":
            inside = first.low >= 0 and first.high < last.low
            return (
                Bounds(first.low, first.high) if inside else Bounds(0, max(0, last.high - 1), fallible=True)
            )
        case _ if name in RELATIONS:
            return TRUTH
    return _of_function(name, first)


def _of_function(name: str, operand: Bounds) -> Bounds:
    if name in _WAVES:
        return Bounds(-_WAVES[name], _WAVES[name], real=True)
    try:
        if name == "cosh":
            return _widened(1.0, math.cosh(operand.size))
        if name == "acos":
            return _widened(math.acos(operand.high), math.acos(operand.low))
        return _widened(_RISING[name](operand.low), _RISING[name](operand.high))
    except (ValueError, OverflowError):
        return clipped(0.0 if name in ("sqrt", "exp", "cosh", "acos") else -math.inf, math.inf, real=True)


def _of_power(base: Bounds, exponent: Bounds) -> Bounds:
    if not base.real:
        if base.size > 1 and exponent.high >= 64:
            return anything(real=False)
        size = max(1, base.size) ** min(max(0, exponent.high), 64)
        return clipped(0 if base.low >= 0 else -size, size, real=False).or_undefined(exponent.low < 0)
    if base.low > 0 or (base.low == 0 and exponent.low > 0):
        try:
            corners = _at_corners(math.pow, base, exponent)
            return _widened(corners.low, corners.high)
        except OverflowError:
            pass
    return anything(real=True)


def _least_size(bounds: Bounds) -> float:
    return 0 if bounds.holds_zero() else min(abs(bounds.low), abs(bounds.high))


def _at_corners(function: Callable[[float, float], float], left: Bounds, right: Bounds) -> Bounds:
    corners = [function(a, b) for a in (left.low, left.high) for b in (right.low, right.high)]
    return clipped(min(corners), max(corners), left.real)


def _widened(low: float, high: float) -> Bounds:
    shrink, grow = 1 - _LIBRARY_ERROR, 1 + _LIBRARY_ERROR
    return clipped(low * (shrink if low > 0 else grow), high * (grow if high > 0 else shrink), real=True)
