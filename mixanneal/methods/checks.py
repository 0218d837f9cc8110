"""Checks of single arguments. Each returns the value as a plain Python one, or says what was expected."""

import math
from numbers import Integral, Real


def whole(name: str, value: object, least: int = 0) -> int:
    """A float such as 1e6 counts as whole."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    if not isinstance(value, Integral) and not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, got {value!r}")
    count = int(value) if isinstance(value, Integral) else int(float(value))
    if count < least:
        raise ValueError(f"{name} must be at least {least}, got {value!r}")
    return count


def number(name: str, value: object) -> float:
    """An infinity counts as a number; NaN does not."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    if math.isnan(value):
        raise ValueError(f"{name} must be a number, got nan")
    return float(value)


def positive(name: str, value: object) -> float:
    checked = number(name, value)
    if checked <= 0:
        raise ValueError(f"{name} must be positive, got {value!r}")
    return checked
