"""The expressions that users hold: families with the operators and methods of a NumPy array."""

import inspect
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from math import prod
from types import FrameType
from typing import Any, NoReturn, Self

import numpy as np

from mixanneal.builder import mistakes
from mixanneal.builder.alignment import aligned, check_subscriptable, indexes_of
from mixanneal.builder.arranging import by_numpy, subscripted
from mixanneal.builder.containers import refuse_matrix
from mixanneal.builder.family import Family, first_family, positions
from mixanneal.builder.numpy_functions import FUNCTIONS, UFUNC_REDUCTIONS, UFUNCS, Function
from mixanneal.builder.places import located
from mixanneal.builder.reductions import Axis, reduced
from mixanneal.printing.expressions import Notation
from mixanneal.problem.declarations import Cells
from mixanneal.problem.errors import ModelError
from mixanneal.problem.expressions import Read

_SHOWN_CHARACTERS = 200


def _unary(ufunc: np.ufunc) -> Callable[["Term"], "Term"]:
    return located(lambda self: UFUNCS[ufunc](self))


def _binary(ufunc: np.ufunc) -> Callable[["Term", Any], "Term"]:
    function = UFUNCS[ufunc]
    return located(lambda self, other: function(self, self.lift(other)))


def _both_ways(ufunc: np.ufunc) -> tuple[Callable[["Term", Any], "Term"], Callable[["Term", Any], "Term"]]:
    function = UFUNCS[ufunc]
    return _binary(ufunc), located(lambda self, other: function(self.lift(other), self))


def _star(product: Callable[["Term", Any], "Term"]) -> Callable[["Term", Any], "Term"]:
    check = located(refuse_matrix)

    def multiply(self: "Term", other: Any) -> "Term":
        if self.shape:
            check(other)
        return product(self, other)

    return multiply


def _method(function: Any) -> Callable[..., "Term"]:
    return lambda self, *args, **kwargs: self.__array_function__(function, (), (self, *args), kwargs)


class Term(Family):
    """A variable, or an expression of variables: a single one, or an array that follows NumPy's rules."""

    __slots__ = ()
    __hash__ = object.__hash__
    __pandas_priority__ = 5000
    """Above a DataFrame's, so that `series * x` comes here."""

    __add__, __radd__ = _both_ways(np.add)
    __sub__, __rsub__ = _both_ways(np.subtract)
    __mul__, __rmul__ = map(_star, _both_ways(np.multiply))
    __truediv__, __rtruediv__ = _both_ways(np.divide)
    __floordiv__, __rfloordiv__ = _both_ways(np.floor_divide)
    __mod__, __rmod__ = _both_ways(np.remainder)
    __pow__, __rpow__ = _both_ways(np.power)
    __matmul__, __rmatmul__ = _both_ways(np.matmul)
    __and__, __rand__ = _both_ways(np.bitwise_and)
    __or__, __ror__ = _both_ways(np.bitwise_or)
    __xor__, __rxor__ = _both_ways(np.bitwise_xor)
    __lt__, __le__, __ge__, __gt__ = map(_binary, (np.less, np.less_equal, np.greater_equal, np.greater))
    __eq__, __ne__ = map(_binary, (np.equal, np.not_equal))  # type: ignore[assignment]
    __neg__, __pos__, __abs__, __invert__ = map(_unary, (np.negative, np.positive, np.abs, np.invert))
    __floor__, __ceil__, __trunc__ = map(_unary, (np.floor, np.ceil, np.trunc))

    sum, prod, min, max, any, all = map(_method, (np.sum, np.prod, np.min, np.max, np.any, np.all))
    mean, var, std, cumsum, dot, trace = map(_method, (np.mean, np.var, np.std, np.cumsum, np.dot, np.trace))
    ravel, flatten, squeeze, swapaxes = map(_method, (np.ravel, np.ravel, np.squeeze, np.swapaxes))
    diagonal, repeat, take, copy = map(_method, (np.diagonal, np.repeat, np.take, np.copy))
    clip, round, __round__ = map(_method, (np.clip, np.round, np.round))

    # On an array of objects, NumPy's functions call the methods of these names.
    sqrt, exp, log, sin, cos, tan = map(_unary, (np.sqrt, np.exp, np.log, np.sin, np.cos, np.tan))

    @property
    def name(self) -> str | None:
        """The name of a whole variable, for which it can stand in `start`, `fixed` and `result[...]`."""
        match self.body:
            case Read(array=array, subscripts=subscripts) if array.shape == self.shape:
                own = zip(subscripts, positions(self.shape), self.shape, strict=True)
                return array.name if all(a is b or length == 1 for a, b, length in own) else None
        return None

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def T(self) -> "Term":
        return self.transpose()

    @property
    def flat(self) -> "Term":
        return self.ravel()

    def reshape(self, *shape: Any, **options: Any) -> "Term":
        return _method(np.reshape)(self, shape[0] if len(shape) == 1 else shape, **options)

    def transpose(self, *axes: Any) -> "Term":
        return _method(np.transpose)(self, axes[0] if len(axes) == 1 else axes or None)

    def tolist(self) -> Any:
        return [row.tolist() for row in self] if self.shape else self

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a single expression has no length; declare an array with shape=")
        return self.shape[0]

    def __iter__(self) -> Iterator["Term"]:
        return map((self.copy() if self.indexes else self).__getitem__, range(len(self)))

    @located
    def __getitem__(self, key: Any) -> Self:
        if self.indexes and not isinstance(key, tuple | slice | None):
            if first_family(key) is None and by_numpy(np.asarray, key).dtype == bool:
                aligned((self.indexes, {len(self.shape) - 1: index for index in indexes_of(key).values()}))
            elif key is not Ellipsis:
                check_subscriptable(self.indexes)
        for item in key if type(key) is tuple else (key,):
            if type(item) is not int and not isinstance(item, np.integer):
                return subscripted(self, key)
        if self.cells is None:
            self.cells = {}
        cell = self.cells.get(key)
        if cell is None:
            cell = self.cells[key] = subscripted(self, key)
        return cell

    @located
    def __setitem__(self, key: Any, value: Any) -> NoReturn:
        raise ModelError(
            "the cells of an expression cannot be assigned to",
            hint="write m.require(x[i] == value), pass fixed= to solve, or make a new array with ma.where",
        )

    def __contains__(self, value: Any) -> NoReturn:
        raise mistakes.no_truth()

    def __bool__(self) -> NoReturn:
        raise mistakes.no_truth()

    def __float__(self) -> NoReturn:
        raise mistakes.no_number()

    __int__ = __float__

    def __index__(self) -> NoReturn:
        raise mistakes.no_subscript()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Cells:
        """An array of single expressions."""
        if mistakes.is_being_subscripted():
            raise mistakes.no_subscript()
        if self.indexes:
            self._check_dot(sys._getframe(1))
        cells = np.empty(self.shape, object)
        for at in np.ndindex(self.shape):
            cells[at] = self[at] if at else self
        return cells

    @located
    def _check_dot(self, caller: FrameType) -> None:
        """pandas does not hand `series @ x` over as it does other operators, but asks for an array."""
        if caller.f_code.co_name == "dot" and (left := indexes_of(caller.f_locals.get("self"))):
            aligned((self.indexes, {self.ndim - 1: left[0]}))

    @located
    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if "out" in options:
            raise ModelError("a NumPy array cannot be changed into an expression", hint="write a = a + x")
        if method == "reduce" and ufunc in UFUNC_REDUCTIONS and set(options) <= {"axis", "keepdims"}:
            axis: Axis = options.get("axis", 0)
            return reduced(UFUNC_REDUCTIONS[ufunc], self, axis, options.get("keepdims", False))
        if ufunc not in UFUNCS or options or method not in ("__call__", "outer"):
            name = ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}"
            raise _unsupported(name, options)
        parts = list(map(self.lift, inputs))
        if method == "outer":
            parts[0] = parts[0][..., *[None] * parts[1].ndim]
        return UFUNCS[ufunc](*parts)

    @located
    def __array_function__(
        self, function: Function, types: object, args: Sequence[Any], kwargs: Mapping[str, Any]
    ) -> Any:
        if function not in FUNCTIONS:
            raise _unsupported(function.__name__, {})
        try:
            return FUNCTIONS[function](*args, **kwargs)
        except TypeError:
            signature = inspect.signature(FUNCTIONS[function])
            try:
                signature.bind(*args, **kwargs)
            except TypeError:
                raise ModelError(
                    f"np.{function.__name__} does not take these arguments in a model",
                    hint=f"it takes {', '.join(signature.parameters)}",
                ) from None
            raise

    def __reduce__(self) -> NoReturn:
        raise TypeError("an expression cannot be pickled; pickle its model, and ask that for m['x']")

    def __repr__(self) -> str:
        clauses, cell = self.looped()
        notation = Notation(tuple(self.context.operations.labels))
        with notation.looping(clauses):
            text = notation.text(cell)
        text = text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}..."
        return f"<{' x '.join(map(str, self.shape))} array of {text}>" if self.shape else f"<{text}>"


def _unsupported(name: str, options: Mapping[str, Any]) -> ModelError:
    detail = f" with {', '.join(options)}=" if options else ""
    return ModelError(
        f"a model cannot use np.{name}{detail} on its variables",
        hint="build it from arithmetic, comparisons, ma.where, ma.table and sums",
    )
