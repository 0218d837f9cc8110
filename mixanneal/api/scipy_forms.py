"""Bounds, starts and constraints as SciPy's users write them. Objects are known by their attributes."""

import reprlib
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, ValuesView
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mixanneal.api.scipy_calls import read_args
from mixanneal.heuristics.points import completed
from mixanneal.heuristics.wide_bounds.build import ordinary_part
from mixanneal.kernel.core import Block, CellKind, Space
from mixanneal.kernel.evaluators import Rule, as_numbers
from mixanneal.methods import checks
from mixanneal.problem.errors import did_you_mean
from mixanneal.runtime.result import Result
from mixanneal.runtime.search_problem import Point

_LARGEST_INTEGER = 2.0**53
_ROUNDING = 1e-14
"""A start that is outside a bound by this share of it counts as on it."""
_SIZING_ATTEMPTS = 100
"""Points at which to call an undefined constraint in order to learn how many values it has."""
_DICT_KEYS = ("type", "fun", "jac", "args")


def read_bounds(bounds: Any, x0: Any) -> tuple[Point, Point]:
    """The lower and the upper bounds. `x0` only lends its length to a `Bounds` of two scalars."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        pairs = np.column_stack(
            np.broadcast_arrays(_floats("bounds", bounds.lb), _floats("bounds", bounds.ub))
        )
        if len(pairs) == 1 and (isinstance(x0, list | tuple | range) or hasattr(x0, "__array__")):
            pairs = np.repeat(pairs, np.size(x0), axis=0)
    else:
        pairs = _floats("bounds", list(bounds) if isinstance(bounds, Iterator | ValuesView) else bounds)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise ValueError(f"bounds must be a (low, high) pair for each variable, got {reprlib.repr(bounds)}")
    return pairs[:, 0], pairs[:, 1]


def read_space(lower: Point, upper: Point, integrality: ArrayLike | None) -> Space:
    """The space of a box. Integers are sought only within 2**53 of 0, where floats hold them all."""
    is_int = _floats("integrality", False if integrality is None else integrality) != 0
    if is_int.ndim > 1 or is_int.size not in (1, len(lower)):
        raise ValueError(f"integrality needs one flag for each of {len(lower)} variables, got {is_int.size}")
    is_int = np.broadcast_to(is_int, lower.shape)
    inner = (
        np.where(is_int, np.ceil(lower).clip(min=-_LARGEST_INTEGER), lower) + 0.0,
        np.where(is_int, np.floor(upper).clip(max=_LARGEST_INTEGER), upper),
    )
    with np.errstate(all="ignore"):
        faults = {
            "must be finite numbers": ~(np.isfinite(lower) & np.isfinite(upper)),
            "are reversed": lower > upper,
            "are too far apart for their width to be finite": ~np.isfinite(inner[1] - inner[0]),
            "must reach within 2**53 for a whole number": is_int
            & (np.maximum(lower, -upper) > _LARGEST_INTEGER),
            "hold no whole number": inner[0] > inner[1],
        }
    for fault, where in faults.items():
        for i in np.flatnonzero(where):
            raise ValueError(f"the bounds of x[{i}] {fault}: got ({lower[i]}, {upper[i]})")
    blocks, first = [], 0
    for is_integer, run in groupby(is_int):
        count = len(list(run))
        blocks.append(Block("x", CellKind.INTEGER if is_integer else CellKind.REAL, first, (count,)))
        first += count
    return Space(blocks, *inner)


def read_point(name: str, given: Any, space: Space) -> Point:
    """Read an array, `{index: value}`, either under the key "x", or a Result. Open cells are NaN."""
    point = _within(name, given, *space.bounds())
    for i in np.flatnonzero((space.kinds() == CellKind.INTEGER) & (np.floor(point) < point)):
        raise ValueError(f"{name} puts x[{i}] at {point[i]}, but it must be a whole number")
    return point


def read_start(name: str, given: Any, space: Space, lower: Point, upper: Point) -> Point:
    """Read a start within the user's bounds, and move it to the nearest point of the space."""
    point = _within(name, given, lower, upper, _ROUNDING)
    return np.clip(np.where(space.kinds() == CellKind.INTEGER, np.rint(point) + 0.0, point), *space.bounds())


def _within(name: str, given: Any, lower: Point, upper: Point, slack: float = 0) -> Point:
    if isinstance(given, Result):
        given = given.values
    if isinstance(given, Mapping) and list(given) == ["x"]:
        given = given["x"]
    point = np.full(len(lower), np.nan)
    if isinstance(given, Mapping):
        cells = [checks.integer(f"an index in {name}", index) for index in given]
        if max(cells, default=0) >= len(point):
            raise ValueError(f"{name} gives x[{max(cells)}], but there are {len(point)} variables")
        given = list(given.values())
    else:
        cells = list(range(len(point)))
    values = np.atleast_1d(_floats(name, given))
    if values.shape != (len(cells),):
        raise ValueError(f"{name} needs {len(cells)} numbers in a row, got shape {values.shape}")
    for i, value in zip(cells, values, strict=True):
        if not lower[i] - slack * abs(lower[i]) <= value <= upper[i] + slack * abs(upper[i]):
            raise ValueError(f"{name} puts x[{i}] at {value}, outside its bounds ({lower[i]}, {upper[i]})")
    point[cells] = values
    return point


def read_rules(constraints: Any, space: Space, start: Point | None) -> list[Rule]:
    if constraints is None:
        return []
    if isinstance(constraints, Mapping | str) or not isinstance(constraints, Iterable):
        constraints = [constraints]
    rules = []
    for number, constraint in enumerate(constraints):
        name = f"constraints[{number}]"
        function, lower, upper, jacobian = _parts(name, constraint, space.size)
        if not callable(function):
            raise TypeError(f"{name} needs a function as its 'fun', got {reprlib.repr(function)}")
        lower, upper = _floats(f"{name}.lb", lower).ravel(), _floats(f"{name}.ub", upper).ravel()
        count, returned = _sample(name, function, _sample_points(space, start))
        count = max(len(lower), len(upper)) if count is None else count
        if not {len(lower), len(upper)} <= {1, count}:
            raise ValueError(f"{name} has {count} value(s), but {len(lower)} and {len(upper)} limits")
        lower, upper = np.broadcast_to(lower, count), np.broadcast_to(upper, count)
        if not np.all((lower <= upper) & (lower < np.inf) & (upper > -np.inf)):
            raise ValueError(f"no number lies between the limits of {name}: got {lower} and {upper}")
        if _holds_bool(returned) and (isinstance(constraint, Mapping) or np.all((lower <= 0) & (upper >= 1))):
            message = (
                f"{name} returns a bool, and False counts as 0, which keeps the constraint; "
                "return a number instead, such as b - a for a <= b, or a - b for a == b"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=4)
        rules.append(Rule(name, function, lower, upper, jacobian if callable(jacobian) else None))
    return rules


def _floats(name: str, given: Any) -> Point:
    try:
        if np.asarray(given).dtype.kind in "biufO":
            return np.array(given, np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise TypeError(f"{name} must be an array of real numbers, got {reprlib.repr(given)}")


def _parts(name: str, constraint: Any, size: int) -> tuple[Any, Any, Any, Any]:
    """The function, its lower and upper limits, and its Jacobian."""
    if isinstance(constraint, Mapping):
        return _dict_parts(name, constraint)
    if not (hasattr(constraint, "lb") and hasattr(constraint, "ub")):
        raise TypeError(
            f"{name} must be a LinearConstraint, a NonlinearConstraint, Bounds or a dict such as "
            f"{{'type': 'ineq', 'fun': f}}, got {reprlib.repr(constraint)}"
        )
    if hasattr(constraint, "fun"):
        return constraint.fun, constraint.lb, constraint.ub, getattr(constraint, "jac", None)
    if not hasattr(constraint, "A"):
        return np.asarray, constraint.lb, constraint.ub, lambda _: np.eye(size)
    matrix = constraint.A if hasattr(constraint.A, "toarray") else np.atleast_2d(constraint.A)
    if matrix.shape[1] != size:
        raise ValueError(f"the matrix of {name} has {matrix.shape[1]} columns for {size} variables")
    return matrix.dot, constraint.lb, constraint.ub, lambda _: matrix


def _dict_parts(name: str, constraint: Mapping[str, Any]) -> tuple[Any, float, float, Any]:
    for key in constraint:
        if key not in _DICT_KEYS:
            hint = did_you_mean(str(key), _DICT_KEYS) or f"the keys are: {', '.join(_DICT_KEYS)}"
            raise ValueError(f"{name} has an unknown key {key!r}; {hint}")
    kind = str(constraint.get("type")).lower()
    if kind not in ("eq", "ineq"):
        raise ValueError(f"the 'type' of {name} must be 'eq' or 'ineq', got {constraint.get('type')!r}")
    args = constraint.get("args", ())
    args = args if isinstance(args, list) else read_args(constraint.get("fun"), args)

    def bound(function: Any) -> Any:
        return (lambda x: function(x, *args)) if args and callable(function) else function

    return bound(constraint.get("fun")), 0, 0 if kind == "eq" else np.inf, bound(constraint.get("jac"))


def _sample_points(space: Space, start: Point | None) -> Iterator[Point]:
    anywhere, part = np.full(space.size, np.nan), ordinary_part(space)
    for attempt in range(_SIZING_ATTEMPTS):
        given = anywhere if attempt or start is None else start
        yield completed(given, part if attempt < _SIZING_ATTEMPTS / 2 else space, attempt)


def _sample(name: str, function: Callable[[Point], Any], points: Iterable[Point]) -> tuple[int | None, Any]:
    """How many values a constraint has, and what it returned. A lone None or NaN stands for any number."""
    for point in points:
        values = as_numbers(returned := function(point), name)
        if len(values) != 1 or np.isfinite(values[0]):
            return len(values), returned
    return None, None


def _holds_bool(returned: Any) -> bool:
    parts = returned if isinstance(returned, list | tuple) else [returned]
    return any(np.asarray(part).dtype == bool for part in parts)
