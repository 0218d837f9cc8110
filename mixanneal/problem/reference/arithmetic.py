"""Operators on columns: exact for integers, and undefined where a result is too large for its kind."""

import operator
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from mixanneal.problem.cells import DTYPES
from mixanneal.problem.declarations import Cells
from mixanneal.problem.expressions import Operator, Relation
from mixanneal.problem.functions import ROUNDINGS, on_reals
from mixanneal.problem.reference.columns import Column
from mixanneal.problem.sets import LARGEST_INT, Kind

RELATIONS: dict[Relation, Callable[[Cells, Cells], Cells]] = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
_LOW_HALF = 2**32 - 1


class IntegerSums:
    """Exact totals of 64-bit integers. High and low halves are added apart, so neither overflows."""

    def __init__(self, size: int) -> None:
        self._high = np.zeros(size, np.int64)
        self._low = np.zeros(size, np.int64)

    def add(self, rows: Cells, terms: Cells) -> None:
        np.add.at(self._high, rows, terms >> 32)
        np.add.at(self._low, rows, terms & _LOW_HALF)

    def totals(self) -> Column:
        high = self._high + (self._low >> 32)
        totals = (high << 32) | (self._low & _LOW_HALF)
        fits = (totals >> 32 == high) & (totals >= -LARGEST_INT)
        return Column(totals * fits, fits)


def apply(name: Operator, kind: Kind, operands: Sequence[Column]) -> Column:
    """Any operator that is not lazy."""
    real = kind is Kind.REAL or any(operand.values.dtype == np.float64 for operand in operands)
    numbers = [operand.values.astype(np.float64 if real else np.int64, copy=False) for operand in operands]
    with np.errstate(all="ignore"):
        values, defined = _real(name, numbers) if real else _integer(name, numbers)
        if real and kind is Kind.INT:
            defined = defined & (np.abs(values) < 2.0**63)
    defined = reduce(np.logical_and, (operand.defined for operand in operands), defined)
    return Column(np.where(defined, values, 0).astype(DTYPES[kind], copy=False), defined)


def plain_power(base: Column, exponent: float) -> Column:
    """A real power with one of the exponents of `problem.powers`."""
    if exponent == 0.5:
        return apply("sqrt", Kind.REAL, [base])
    result = Column.known(np.ones(len(base.values)))
    if exponent == -1:
        return apply("div", Kind.REAL, [result, base])
    for bit in f"{int(exponent):b}":
        result = apply("mul", Kind.REAL, [result, result])
        if bit == "1":
            result = apply("mul", Kind.REAL, [result, base])
    return result


def compare(relation: Relation, left: Cells, right: Cells, tolerance: float) -> Cells:
    """A comparison. The tolerance counts only for reals, and never for `<` and `>`."""
    if not tolerance or relation in ("<", ">") or np.result_type(left, right) != np.float64:
        return RELATIONS[relation](left, right)
    with np.errstate(over="ignore"):
        excess = right - left if relation == ">=" else left - right
    near: Cells = (np.abs(excess) if relation in ("==", "!=") else excess) <= tolerance
    return ~near if relation == "!=" else near


def _integer(name: Operator, numbers: list[Cells]) -> Column:
    match name, numbers:
        case "add", _:
            sums, rows = IntegerSums(len(numbers[0])), np.arange(len(numbers[0]))
            for terms in numbers:
                sums.add(rows, terms)
            return sums.totals()
        case "mul", [left, right]:
            return _unless_too_large(operator.mul, left, right)
        case "pow", [base, exponent]:
            powers, fits = _unless_too_large(operator.pow, base, np.maximum(exponent, 0))
            return Column(powers, fits & (exponent >= 0))
        case "floordiv", [left, right]:
            return Column(left // right, right != 0)
        case "mod", [left, right]:
            return Column(left % right, right != 0)
        case _, [number] if name in ROUNDINGS:
            return Column.known(number)
    return Column.known(_never_undefined(name, numbers))


def _unless_too_large(operation: Callable[..., Cells], left: Cells, right: Cells) -> Column:
    """An integer operation, undefined on overflow. Doubles judge that, or near the limit Python's ints."""
    estimate = np.abs(operation(left.astype(np.float64), right.astype(np.float64)))
    fits = estimate < 0.99 * LARGEST_INT
    for row in np.flatnonzero(~fits & (estimate < 1.01 * LARGEST_INT)):
        fits[row] = abs(operation(int(left[row]), int(right[row]))) <= LARGEST_INT
    return Column(operation(left, right), fits)


def _real(name: Operator, numbers: list[Cells]) -> Column:
    match name, numbers:
        case "add", _:
            values = reduce(np.add, numbers)
        case "mul" | "div" | "floordiv" | "mod", [left, right]:
            values = getattr(operator, "truediv" if name == "div" else name)(left, right)
        case "neg" | "abs" | "min" | "max" | "not" | "all_different", _:
            values = _never_undefined(name, numbers)
        case _:
            values = on_reals(name, *numbers)
    return Column(values, np.isfinite(values))


def _never_undefined(name: Operator, numbers: list[Cells]) -> Cells:
    values: Cells
    match name:
        case "neg":
            values = -numbers[0]
        case "abs":
            values = np.abs(numbers[0])
        case "not":
            values = numbers[0] == 0
        case "min":
            values = reduce(np.minimum, numbers)
        case "max":
            values = reduce(np.maximum, numbers)
        case "all_different":
            values = np.logical_and.reduce(np.diff(np.sort(numbers, axis=0), axis=0) != 0)
        case _:
            raise NotImplementedError(f"the reference evaluator has no operator '{name}'")
    return values
