"""Constant folding: operations and folds on data alone are done once, in NumPy."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from mixanneal.compiler.lowering.formulas import (
    Fold,
    Integers,
    Known,
    Numbers,
    defined_in,
    known,
)
from mixanneal.problem.functions import FUNCTIONS, ROUNDINGS, on_reals
from mixanneal.problem.intervals import LARGEST_REAL
from mixanneal.problem.sets import LARGEST_INT

_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": lambda *operands: reduce(np.add, operands),
    "neg": np.negative,
    "mul": np.multiply,
    "div": np.divide,
    "floordiv": np.floor_divide,
    "min": np.minimum,
    "max": np.maximum,
    "real": lambda values: values.astype(np.float64),
    "excess": lambda a, b: np.where(a > b, a.astype(np.uint64) - b.astype(np.uint64), 0).astype(np.float64),
    "<": np.less,
    "<=": np.less_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


def fold_operation(name: str, operands: Sequence[Known], checked: bool) -> Known:
    values = [operand.values for operand in operands]
    defined: Any = reduce(np.logical_and, map(defined_in, operands))
    function = _UFUNCS.get(name) or getattr(np, name, None)
    if operands[0].real and (name in FUNCTIONS or name == "pow"):
        function = partial(on_reals, name)
    valid: Any
    with np.errstate(all="ignore"):
        if function is None:  # "within"
            result, valid = values[0], (values[0] >= 0) & (values[0] < values[1])
        elif checked and not operands[0].real:
            result, valid = _integer_or_undefined(name, function, values)
        else:
            result = function(*values)
            valid = np.isfinite(result) if checked else True
            if name in ROUNDINGS:
                valid = np.abs(result) < 2.0**63
                result = np.where(valid, result, 0).astype(np.int64)
    return known(result, defined & valid, literal=all(operand.literal for operand in operands))


def fold_rows(fold: Fold, term: Known, starts: Integers, empty: float) -> Known:
    """Fold each stretch of rows, from one start to the next; `empty` is the value of no rows."""
    count = int(starts[-1])
    values = np.broadcast_to(term.values, count)
    undefined_before = np.concatenate([[0], np.cumsum(~np.broadcast_to(defined_in(term), count))])
    defined = undefined_before[starts[1:]] == undefined_before[starts[:-1]]
    if fold == "min" or (fold == "sum" and not term.real and term.bounds.size * count <= LARGEST_INT):
        folded = (np.minimum if fold == "min" else np.add).reduceat(np.append(values, empty), starts[:-1])
        return known(np.where(np.diff(starts) > 0, folded, empty), defined)
    numbers = values.tolist()
    results = [_fold_exactly(fold, numbers[a:b], term.real) for a, b in pairwise(starts.tolist())]
    defined &= np.array([result is not None for result in results], np.bool_)
    return known(np.array([result or 0 for result in results], values.dtype), defined)


def _fold_exactly(fold: Fold, numbers: list[float], real: bool) -> float | None:
    def fits(number: float) -> bool:
        return math.isfinite(number) if real else abs(number) <= LARGEST_INT

    result: float = 1
    if fold == "prod":
        for number in numbers:
            if not fits(result := result * number):
                return None
        return result
    try:
        result = math.fsum(numbers) if real else sum(numbers)
    except OverflowError:  # which it also raises where only a partial sum is too large
        exact = sum(map(Fraction, numbers), Fraction())
        return float(exact) if abs(exact) <= LARGEST_REAL else None
    return result if fits(result) else None


def _integer_or_undefined(name: str, function: Callable[..., Any], values: list[Numbers]) -> tuple[Any, Any]:
    """An integer operation that may overflow or divide by zero, done in Python's own integers."""
    if name in ("floordiv", "mod"):
        return function(values[0], np.where(values[1] == 0, 1, values[1])), values[1] != 0
    valid: Any = True
    if name == "pow":
        # An exponent of 64 overflows as surely as a larger one, and only its parity matters to -1.
        valid = values[1] >= 0
        values = [values[0], np.clip(values[1], 0, 64 + values[1] % 2)]
    shape = np.broadcast_shapes(*(operand.shape for operand in values))
    exact = function(*(np.atleast_1d(operand).astype(object) for operand in values))
    fits = np.abs(exact) <= LARGEST_INT
    return np.where(fits, exact, 0).astype(np.int64).reshape(shape), valid & fits.reshape(shape)
