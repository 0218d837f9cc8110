"""What NumPy's ufuncs and functions mean for expressions. Most are written in terms of a few."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mixanneal.builder import accurate, elementwise
from mixanneal.builder.arranging import by_numpy, joined, rearranged
from mixanneal.builder.containers import unwrapped
from mixanneal.builder.elementwise import apply, chained, compare, where
from mixanneal.builder.family import Family, first_family, is_mask, lifted
from mixanneal.builder.reductions import Axis, axes_of, cumulative_sum, einsum, matmul, reduced
from mixanneal.problem import functions
from mixanneal.problem.errors import ModelError
from mixanneal.problem.expressions import Apply, Reduction
from mixanneal.problem.sets import Kind

Function = Callable[..., Any]


def _truth(value: Any) -> Any:
    return value if value.body.kind is Kind.BOOL else value != 0


def _reciprocal(x: Any) -> Any:
    if x.body.kind is not Kind.REAL:
        raise ModelError("np.reciprocal of a whole number drops the fraction", hint="write 1 / x")
    return 1 / x


UFUNCS: dict[np.ufunc, Function] = {
    **{getattr(np, f.numpy): partial(apply, name) for name, f in functions.FUNCTIONS.items() if f.numpy},
    np.add: elementwise.add,
    np.subtract: elementwise.subtract,
    np.multiply: partial(apply, "mul"),
    np.divide: partial(apply, "div"),
    np.floor_divide: partial(apply, "floordiv"),
    np.remainder: partial(apply, "mod"),
    np.power: partial(apply, "pow"),
    np.negative: partial(apply, "neg"),
    np.minimum: partial(chained, "min"),
    np.maximum: partial(chained, "max"),
    np.bitwise_and: partial(chained, "and"),
    np.bitwise_or: partial(chained, "or"),
    np.bitwise_xor: elementwise.exclusive_or,
    np.invert: elementwise.negate,
    np.less: partial(compare, "<"),
    np.less_equal: partial(compare, "<="),
    np.equal: partial(compare, "=="),
    np.not_equal: partial(compare, "!="),
    np.greater_equal: partial(compare, ">="),
    np.greater: partial(compare, ">"),
    np.matmul: matmul,
    np.logical_and: lambda a, b: _truth(a) & _truth(b),
    np.logical_or: lambda a, b: _truth(a) | _truth(b),
    np.logical_xor: lambda a, b: _truth(a) ^ _truth(b),
    np.logical_not: lambda x: ~_truth(x),
    np.positive: lambda x: 0 + x,
    np.fabs: abs,
    np.square: lambda x: x**2,
    np.float_power: lambda x, y: (1.0 * x) ** y,
    np.reciprocal: _reciprocal,
    np.sign: lambda x: (x > 0) - (x < 0),
    np.trunc: lambda x: where(x < 0, np.ceil(x), np.floor(x)),
    np.hypot: accurate.hypot,
    np.cbrt: accurate.cbrt,
    np.exp2: lambda x: 2.0**x,
    np.log2: accurate.log2,
    **dict.fromkeys((np.deg2rad, np.radians), lambda x: x * (math.pi / 180)),
    **dict.fromkeys((np.rad2deg, np.degrees), lambda x: x * (180 / math.pi)),
}
"""What each ufunc does. Its operands have been lifted to families."""

UFUNC_REDUCTIONS: dict[np.ufunc, Reduction] = {
    np.add: "sum", np.multiply: "prod", np.minimum: "min", np.maximum: "max",
    np.logical_and: "all", np.logical_or: "any",
}  # fmt: skip


def _reduction(reduction: Reduction) -> Function:
    return lambda a, axis=None, *, keepdims=False: reduced(reduction, a, axis, keepdims)


def _size(a: Any, axis: Axis = None) -> int:
    return math.prod(a.shape[at] for at in axes_of(a, axis))


def _mean(a: Any, axis: Axis = None, *, keepdims: bool = False) -> Any:
    count = _size(a, axis)
    return reduced("sum", accurate.summable(a, 1, count), axis, keepdims) / count


def _average(a: Any, axis: int | None = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(a, axis)
    a, weights = lifted((a, weights))
    axes = axes_of(a, axis)
    a, weights = accurate.summable(a, 2, a.size), accurate.summable(weights, 2, a.size)
    if weights.shape == a.shape:
        return (a * weights).sum(axis) / weights.sum(axis)
    if len(axes) != 1 or weights.shape != (a.shape[axes[0]],):
        raise ModelError(
            f"weights of the shape {weights.shape} do not suit the shape {a.shape}",
            hint="give a weight for every cell, or one axis and a weight for each place along it",
        )
    return np.moveaxis(a, axes[0], -1) @ weights / weights.sum()


def _variance(a: Any, axis: Axis = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    if ddof >= (count := _size(a, axis)):
        raise ModelError(f"there is no variance of {count} value(s) with ddof={ddof}", hint="lower ddof")
    squares = reduced("sum", (a - _mean(a, axis, keepdims=True)) ** 2, axis, keepdims)
    return squares / (count - ddof)


def _norm(x: Any, ord: float | None = None, axis: Axis = None, keepdims: bool = False) -> Any:
    if ord is not None and len(axes_of(x, axis)) != 1:
        raise ModelError("of the matrix norms only the default is supported", hint="give one axis, or no ord")
    if isinstance(ord, str):
        raise ModelError(f"a vector has no norm '{ord}'", hint="give a number, or no ord")
    if ord != math.inf:
        x = accurate.summable(x, 2 if ord is None else ord, x.size)
    if ord is None or ord == 2:
        return np.sqrt(reduced("sum", x**2, axis, keepdims))
    if ord in (math.inf, -math.inf):
        return reduced("max" if ord > 0 else "min", abs(x), axis, keepdims)
    if ord in (0, 1):
        return reduced("sum", abs(x) if ord else x != 0, axis, keepdims)
    return reduced("sum", abs(x) ** ord, axis, keepdims) ** (1 / ord)


def _dot(a: Any, b: Any) -> Any:
    a, b = lifted((a, b))
    if a.ndim > 1 and b.ndim > 2:
        raise ModelError("np.dot of such arrays is not supported", hint="use @ or np.einsum")
    return a @ b if a.ndim and b.ndim else a * b


def _einsum(pattern: Any, *operands: Any, optimize: Any = False) -> Any:
    if not isinstance(pattern, str):
        raise ModelError(
            "np.einsum needs its subscripts as a text here", hint="as in np.einsum('ij,j', a, x)"
        )
    return einsum(pattern, lifted(operands))


def _outer(a: Any, b: Any) -> Any:
    a, b = lifted((a, b))
    return a.reshape(-1, 1) * b.ravel()


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for limit, ends, open_end in (
        (np.maximum, (a_min, min), -math.inf),
        (np.minimum, (a_max, max), math.inf),
    ):
        for end in ends:
            a = a if end is None or (isinstance(end, float) and end == open_end) else limit(a, end)
    return a


def _diff(a: Any, n: int = 1, axis: int = -1) -> Any:
    if n < 0:
        raise ModelError(f"np.diff has no order {n}", hint="give 0 or more")
    before = (slice(None),) * axes_of(a, axis)[0]
    for _ in range(n):
        later, earlier = a[*before, 1:], a[*before, :-1]
        a = later != earlier if is_mask(a.body) else later - earlier
    return a


def _diag(v: Any, k: int = 0) -> Any:
    if v.ndim != 1:
        return rearranged(v, lambda cells: np.diag(cells, k))
    if not v.size:
        return np.zeros((abs(k), abs(k)), _dtype(v))
    return np.where(np.diag(np.ones(len(v), bool), k), v[np.diag(np.arange(len(v)), k),], False)


def _triangle(function: Function) -> Function:
    return lambda m, k=0: np.where(function(np.ones(m.shape[-2:], bool), k), m, False)


def _is_in(element: Any, test_elements: Any, *, invert: bool = False) -> Any:
    members = test_elements
    if isinstance(members, Iterable) and not (isinstance(members, str) or hasattr(members, "__array__")):
        members = list(members)
    if first_family(members) is None:
        found = elementwise.is_in(element, list(np.asarray(unwrapped(members)).flat))
    else:
        element, members = lifted((element, members))
        found = (element[..., None] == members.ravel()).any(-1)
    return ~found if invert else found


def _bincount(x: Any, weights: Any = None, minlength: int = 0) -> Any:
    if first_family(x) is None:
        minlength = len(by_numpy(partial(np.bincount, minlength=minlength), unwrapped(x)))
        x = np.asarray(x)
    else:
        [x] = lifted([x])
        _check_bins(x, minlength)
    if weights is not None and np.shape(weights) != x.shape:
        raise ModelError(f"np.bincount needs {len(x)} weights here", hint="give one for each value")
    matches = np.equal(x, np.arange(minlength)[:, None])
    return (matches if weights is None else matches * weights).sum(1)


def _check_bins(x: Any, minlength: int) -> None:
    """NumPy adds bins for larger values, but the shape of an expression cannot depend on variables."""
    if x.ndim != 1 or x.body.kind not in (Kind.INT, Kind.BOOL):
        raise ModelError("np.bincount counts a row of whole numbers", hint="write (x == value).sum()")
    if not minlength:
        raise ModelError("np.bincount must be told how many bins there are", hint="give minlength")
    cell = x.looped()[1]
    low, high = x.context.operations.intervals.bounds(cell)
    if isinstance(cell, Apply) and cell.operator == "mod":
        high -= 1  # The interval of a remainder includes its divisor.
    if x.size and (low < 0 or high >= minlength):
        raise ModelError(
            f"np.bincount has bins for 0..{minlength - 1}, but the values may span {low}..{high}",
            hint="raise minlength; to count only some values, write (x == np.arange(n)[:, None]).sum(1)",
        )


def _take(a: Any, indices: Any, axis: int | None = None) -> Any:
    """Unlike a subscript, it reads booleans as 0 and 1."""
    a = first_family((a, indices)).lift(a)
    if first_family(indices) is None:
        indices = by_numpy(np.asarray, indices)
        indices = indices.astype(int) if indices.dtype == bool or not indices.size else indices
    elif is_mask((indices := a.lift(indices)).body):
        indices = 1 * indices
    return a.ravel()[indices] if axis is None else a[*(slice(None),) * axes_of(a, axis)[0], indices]


def _dtype(a: Any) -> type:
    return bool if is_mask(a.body) else float if a.body.kind is Kind.REAL else int


def _arranging(function: Function) -> Function:
    def arrange(a: Any, *args: Any, **kwargs: Any) -> Any:
        if not isinstance(a, Family) or first_family([args, list(kwargs.values())]) is not None:
            raise ModelError(
                f"only the array of np.{function.__name__} can depend on variables",
                hint="choose cells with a subscript, as in x[(np.arange(n) + shift) % n]",
            )
        if args and function in (np.atleast_1d, np.atleast_2d):
            raise ModelError(f"np.{function.__name__} takes one array here", hint="call it for each")
        orders = {item.upper() for item in (*args, *kwargs.values()) if isinstance(item, str)}
        if function is not np.copy and orders & {"A", "K"}:
            raise ModelError("an expression has no order in memory", hint="write order='C' or order='F'")
        return rearranged(a, lambda cells: function(cells, *args, **kwargs))

    return arrange


def _joining(function: Function) -> Function:
    def join(arrays: Sequence[Any], axis: int | None = 0) -> Any:
        options = {"axis": axis} if function in (np.concatenate, np.stack) else {}
        return joined(lifted(list(arrays)), partial(function, **options))

    return join


_ARRANGING: tuple[Function, ...] = (
    np.reshape, np.ravel, np.transpose, np.matrix_transpose, np.swapaxes, np.moveaxis, np.squeeze,
    np.expand_dims, np.atleast_1d, np.atleast_2d, np.broadcast_to, np.flip, np.fliplr, np.flipud, np.roll,
    np.rot90, np.tile, np.repeat, np.diagonal, np.delete, np.split, np.array_split, np.copy,
    sliding_window_view,
)  # fmt: skip
_JOINING: tuple[Function, ...] = (np.concatenate, np.stack, np.hstack, np.vstack, np.column_stack)

FUNCTIONS: dict[Function, Function] = {
    **{function: _arranging(function) for function in _ARRANGING},
    **{function: _joining(function) for function in _JOINING},
    **{getattr(np, name): _reduction(name) for name in UFUNC_REDUCTIONS.values()},
    np.amin: _reduction("min"),
    np.amax: _reduction("max"),
    np.count_nonzero: lambda a, axis=None, *, keepdims=False: reduced("count", _truth(a), axis, keepdims),
    np.ptp: lambda a, axis=None, *, keepdims=False: (
        reduced("max", a, axis, keepdims) - reduced("min", a, axis, keepdims)
    ),
    np.mean: _mean,
    np.average: _average,
    np.var: _variance,
    np.std: lambda a, axis=None, *, ddof=0, keepdims=False: np.sqrt(
        _variance(a, axis, ddof=ddof, keepdims=keepdims)
    ),
    np.linalg.norm: _norm,
    np.cumsum: cumulative_sum,
    np.diff: _diff,
    np.dot: _dot,
    np.outer: _outer,
    np.einsum: _einsum,
    np.trace: lambda a, offset=0, axis1=0, axis2=1: np.diagonal(a, offset, axis1, axis2).sum(-1),
    np.diag: _diag,
    np.triu: _triangle(np.triu),
    np.tril: _triangle(np.tril),
    np.where: lambda condition, x, y: where(*lifted((condition, x, y))),
    np.clip: _clip,
    np.round: accurate.rounded,
    np.around: accurate.rounded,
    np.isin: _is_in,
    np.bincount: _bincount,
    np.take: _take,
    np.append: lambda arr, values, axis=None: np.concatenate(lifted((arr, values)), axis),
    np.zeros_like: lambda a, dtype=None: np.zeros(a.shape, _dtype(a) if dtype is None else dtype),
    np.ones_like: lambda a, dtype=None: np.ones(a.shape, _dtype(a) if dtype is None else dtype),
    np.shape: lambda a: a.shape,
    np.ndim: lambda a: a.ndim,
    np.size: _size,
}
"""What each function does. It gets the user's arguments as they are, so its parameters have NumPy's names."""
