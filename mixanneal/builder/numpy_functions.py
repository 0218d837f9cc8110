"""What NumPy's functions mean for expressions. All but the first few are built from those few."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mixanneal.builder import elementwise
from mixanneal.builder.arranging import joined, rearranged
from mixanneal.builder.elementwise import apply, chained, compare, where
from mixanneal.builder.family import Family, first_family, lifted
from mixanneal.builder.reductions import Axis, axes_of, cumulative_sum, einsum, matmul, reduced
from mixanneal.problem.errors import ModelError
from mixanneal.problem.expressions import Operator, Reduction
from mixanneal.problem.operations import FUNCTIONS as MODEL_FUNCTIONS
from mixanneal.problem.sets import Kind

Function = Callable[..., Any]


def _truth(value: Any) -> Any:
    return value if value.body.kind is Kind.BOOL else value != 0


def _renamed(name: Operator) -> np.ufunc:
    ufunc: np.ufunc = getattr(np, "rint" if name == "round" else name)
    return ufunc


UFUNCS: dict[np.ufunc, Function] = {
    **{_renamed(name): partial(apply, name) for name in MODEL_FUNCTIONS},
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
    np.reciprocal: lambda x: 1 / x,
    np.sign: lambda x: (x > 0) - (x < 0),
    np.trunc: lambda x: where(x < 0, np.ceil(x), np.floor(x)),
    np.hypot: lambda x, y: np.sqrt(x**2 + y**2),
    np.cbrt: lambda x: np.sign(x) * abs(x) ** (1 / 3),
    np.exp2: lambda x: 2.0**x,
    np.expm1: lambda x: np.exp(x) - 1,
    np.log2: lambda x: np.log(x) / math.log(2),
    np.log1p: lambda x: np.log(1 + x),
    **dict.fromkeys((np.deg2rad, np.radians), lambda x: x * (math.pi / 180)),
    **dict.fromkeys((np.rad2deg, np.degrees), lambda x: x * (180 / math.pi)),
}
"""They take families only."""

UFUNC_REDUCTIONS: dict[np.ufunc, Reduction] = {
    np.add: "sum", np.multiply: "prod", np.minimum: "min", np.maximum: "max",
    np.logical_and: "all", np.logical_or: "any",
}  # fmt: skip


def _reduction(reduction: Reduction) -> Function:
    return lambda a, axis=None, *, keepdims=False: reduced(reduction, a, axis, keepdims)


def _mean(a: Any, axis: Axis = None, *, keepdims: bool = False) -> Any:
    return reduced("sum", a, axis, keepdims) / math.prod(a.shape[at] for at in axes_of(a, axis))


def _average(a: Any, axis: int | None = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(a, axis)
    a, weights = lifted((a, weights))
    if axis is not None and weights.shape != a.shape:
        return np.moveaxis(a, axis, -1) @ weights / weights.sum()
    return (a * weights).sum(axis) / weights.sum(axis)


def _variance(a: Any, axis: Axis = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    squares = reduced("sum", (a - _mean(a, axis, keepdims=True)) ** 2, axis, keepdims)
    return squares / (math.prod(a.shape[at] for at in axes_of(a, axis)) - ddof)


def _norm(x: Any, ord: float | None = None, axis: Axis = None, keepdims: bool = False) -> Any:
    if ord is not None and len(axes_of(x, axis)) != 1:
        raise ModelError("of the matrix norms only the default is supported", hint="give one axis, or no ord")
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


def _outer(a: Any, b: Any) -> Any:
    a, b = lifted((a, b))
    return a.reshape(-1, 1) * b.ravel()


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for limit, ends in ((np.maximum, (a_min, min)), (np.minimum, (a_max, max))):
        for end in ends:
            a = a if end is None or (isinstance(end, float) and math.isinf(end)) else limit(a, end)
    return a


def _round(a: Any, decimals: int = 0) -> Any:
    return np.rint(a * 10.0**decimals) / 10.0**decimals if decimals else np.rint(a)


def _diff(a: Any, n: int = 1, axis: int = -1) -> Any:
    before = (slice(None),) * axes_of(a, axis)[0]
    for _ in range(n):
        later, earlier = a[*before, 1:], a[*before, :-1]
        a = later != earlier if a.body.kind is Kind.BOOL else later - earlier
    return a


def _diag(v: Any, k: int = 0) -> Any:
    if v.ndim != 1:
        return np.diagonal(v, k)
    return np.where(np.diag(np.ones(len(v), bool), k), v[np.diag(np.arange(len(v)), k)], 0)


def _triangle(function: Function) -> Function:
    return lambda m, k=0: np.where(function(np.ones(m.shape[-2:], bool), k), m, False)


def _is_in(element: Any, test_elements: Any, *, invert: bool = False) -> Any:
    members = test_elements if hasattr(test_elements, "ravel") else list(test_elements)
    if first_family(members) is None:
        found = elementwise.is_in(element, np.ravel(members).tolist())
    else:
        element, members = lifted((element, members))
        found = (element[..., None] == members.ravel()).any(-1)
    return ~found if invert else found


def _bincount(x: Any, weights: Any = None, minlength: int = 0) -> Any:
    if not minlength:
        raise ModelError("np.bincount must be told how many bins there are", hint="give minlength")
    matches = np.equal(x, np.arange(minlength)[:, None])
    return (matches if weights is None else matches * weights).sum(1)


def _take(a: Any, indices: Any, axis: int | None = None) -> Any:
    a = first_family((a, indices)).lift(a)
    return a.ravel()[indices] if axis is None else a[*(slice(None),) * axes_of(a, axis)[0], indices]


def _arranging(function: Function) -> Function:
    def arrange(a: Any, *args: Any, **kwargs: Any) -> Any:
        if not isinstance(a, Family) or first_family([args, list(kwargs.values())]) is not None:
            raise ModelError(
                f"only the array of np.{function.__name__} can depend on variables",
                hint="choose cells with a subscript, as in x[(np.arange(n) + shift) % n]",
            )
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
    np.std: lambda a, axis=None, **options: np.sqrt(_variance(a, axis, **options)),
    np.linalg.norm: _norm,
    np.cumsum: cumulative_sum,
    np.diff: _diff,
    np.dot: _dot,
    np.outer: _outer,
    np.einsum: lambda pattern, *operands, optimize=False: einsum(pattern, lifted(operands)),
    np.trace: lambda a, offset=0, axis1=0, axis2=1: np.diagonal(a, offset, axis1, axis2).sum(-1),
    np.diag: _diag,
    np.triu: _triangle(np.triu),
    np.tril: _triangle(np.tril),
    np.where: lambda condition, x, y: where(*lifted((condition, x, y))),
    np.clip: _clip,
    np.round: _round,
    np.around: _round,
    np.isin: _is_in,
    np.bincount: _bincount,
    np.take: _take,
    np.append: lambda arr, values, axis=None: np.concatenate(lifted((arr, values)), axis),
    np.zeros_like: lambda a, dtype=int: np.zeros(a.shape, dtype),
    np.ones_like: lambda a, dtype=int: np.ones(a.shape, dtype),
    np.shape: lambda a: a.shape,
    np.ndim: lambda a: a.ndim,
    np.size: lambda a, axis=None: math.prod(a.shape[at] for at in axes_of(a, axis)),
}
"""They take NumPy's arguments, under NumPy's names."""
