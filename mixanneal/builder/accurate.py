"""NumPy's functions whose textbook formulas would overflow, or miss a result that is exact."""

import math
import operator
from typing import Any

import numpy as np

from mixanneal.problem.sets import LARGEST_INT, Kind

_SQUARABLE = 2.0**500
"""Numbers between this and its reciprocal have squares with all their digits."""
_RESCALING = 2.0**600
"""A power of two, so that it changes no digit, which brings any other number into that range."""


def summable(x: Any, power: float, terms: int) -> Any:
    """The value, as reals if a sum of its powers might overflow an integer."""
    if (
        x.body.kind is Kind.INT
        and power > 0
        and _largest(x) >= (LARGEST_INT / max(terms, 2)) ** min(1 / power, 1)
    ):
        return 1.0 * x
    return x


def hypot(x: Any, y: Any) -> Any:
    """Operands of an ordinary size keep the plain formula, which is quicker. Others are rescaled first."""
    x, y = summable(x, 2, 4), summable(y, 2, 4)
    if _SQUARABLE**-0.5 < max(_largest(x), _largest(y)) < _SQUARABLE:
        return np.sqrt(x**2 + y**2)
    size = np.maximum(abs(x), abs(y))
    scale = np.where(size > _SQUARABLE, 1 / _RESCALING, np.where(size < 1 / _SQUARABLE, _RESCALING, 1.0))
    return np.sqrt((x * scale) ** 2 + (y * scale) ** 2) / scale


def cbrt(x: Any) -> Any:
    """The power alone gives just under 4 for 64, so one step of Newton's method follows."""
    root = np.sign(x) * abs(x) ** (1 / 3)
    return np.where(abs(x) > 0, root + (x / root**2 - root) / 3, 0.0)


def log2(x: Any) -> Any:
    """The nearest power of two is divided out first, so that such a power gives an integer."""
    exponent = np.minimum(np.rint(np.log(x) / math.log(2)), np.finfo(float).maxexp - 1)
    return exponent + np.log(x / 2.0**exponent) / math.log(2)


def rounded(a: Any, decimals: int | None = 0) -> Any:
    """`np.round`, in NumPy's own steps, since multiplying by 0.1 is not quite dividing by 10."""
    decimals = operator.index(decimals or 0)
    is_real = a.body.kind is Kind.REAL
    if decimals == 0 or (decimals > 0 and not is_real):
        return np.rint(a)
    unit = 10.0 ** abs(decimals)
    scaled = a * unit if decimals > 0 else a / unit
    nearest = np.rint(scaled)
    if is_real and _largest(scaled) >= LARGEST_INT:
        nearest = np.where(abs(scaled) < LARGEST_INT, nearest, scaled)
    return nearest / unit if decimals > 0 else nearest * (unit if is_real else int(unit))


def _largest(x: Any) -> float:
    return float(x.context.operations.intervals.bounds(x.body).size)
