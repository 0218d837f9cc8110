"""The table of built-in functions, which both front ends, both evaluators and the printers read.

A real function of the C library needs only its entry here. One with neither `c_name` nor `intrinsic`, such
as `abs`, also needs a case of its own in `reference/arithmetic.py`, `compiler/emit/arithmetic.py` and
`intervals.py`. One whose argument is not a value, such as `len(Set)`, is not listed: the front end rewrites
it to other expressions (see `language/expressions.py`).
"""

import math
from collections.abc import Callable, Mapping
from enum import Enum, auto
from functools import partial
from typing import Any, get_args

import numpy as np

from mixanneal.problem.declarations import Cells
from mixanneal.problem.expressions import Measure, Operator, Reduction
from mixanneal.problem.records import record
from mixanneal.problem.sets import Kind


class Monotonicity(Enum):
    NONE = auto()
    INCREASING = auto()
    DECREASING = auto()
    INCREASING_IN_MAGNITUDE = auto()
    """An even function that increases from 0 on."""


@record(eq=False, kw_only=True)
class Function:
    """A function of a fixed number of numbers. It is undefined wherever it has no finite value.

    Generated code omits the checks that `domain`, `range` and `monotonicity` show to be needless, so these
    must never claim too much. The defaults claim nothing.
    """

    name: Operator
    python: Callable[..., Any]
    """The function on Python's numbers. With a `c_name`, it must give that function's very bits."""
    arity: int = 1
    kind: Kind | None = Kind.REAL
    """The kind of the result; None for that of the arguments. INT means that it rounds a real."""
    domain: tuple[float, float] = (-math.inf, math.inf)
    """Outside these ends, an argument makes it undefined."""
    range: tuple[float, float] = (-math.inf, math.inf)
    """No result lies outside these ends. If both are finite, it is defined on all of its domain."""
    monotonicity: Monotonicity = Monotonicity.NONE
    derivatives: tuple[str, ...] = ()
    """One for each argument, in Python's syntax, over arguments `a` and `b`, the result `value` and `pi`."""
    c_name: str | None = None
    """The function of the C library that generated code calls."""
    intrinsic: str | None = None
    """Or else the LLVM intrinsic. It must be correctly rounded, so that NumPy's ufunc gives the same bits."""
    numpy: str | None = None
    """The ufunc that stands for it in the builder."""
    sympy: str | None = None
    """The SymPy class that stands for it in the builder."""
    latex: tuple[str, str] | None = None
    """What goes before and after its argument, unless that is its name and parentheses."""
    arity_hint: str | None = None
    """Advice for someone who gives it another number of arguments."""


def _library(name: str, *derivatives: str, **facts: Any) -> Function:
    """A real function that has one name in C, `math`, NumPy and SymPy, unless `facts` say otherwise."""
    usual: dict[str, Any] = {
        "python": getattr(math, name, None),
        "c_name": name,
        "numpy": name,
        "sympy": name,
    }
    return Function(name=name, arity=len(derivatives), derivatives=derivatives, **(usual | facts))


_increasing = partial(_library, monotonicity=Monotonicity.INCREASING)
_rounding = partial(Function, kind=Kind.INT, monotonicity=Monotonicity.INCREASING)

_NOT_NEGATIVE = (0.0, math.inf)
_UNIT = (-1.0, 1.0)
_ABOVE_PI = 3.1416

_TABLE = (
    _increasing(
        "sqrt",
        "1 / (2 * value)",
        domain=_NOT_NEGATIVE,
        range=_NOT_NEGATIVE,
        c_name=None,
        intrinsic="sqrt",
        sympy=None,
        latex=(r"\sqrt{", "}"),
    ),
    _increasing("exp", "value", range=_NOT_NEGATIVE),
    _increasing("expm1", "exp(a)", range=(-1.0, math.inf), sympy=None),
    _increasing(
        "log", "1 / a", domain=_NOT_NEGATIVE, arity_hint="for another base, write log(x) / log(base)"
    ),
    _increasing("log1p", "1 / (1 + a)", domain=(-1.0, math.inf), sympy=None),
    _increasing("log10", "1 / (a * log(10))", domain=_NOT_NEGATIVE, sympy=None),
    _library("sin", "cos(a)", range=_UNIT),
    _library("cos", "-sin(a)", range=_UNIT),
    _library("tan", "1 + value**2", range=(-1e20, 1e20)),  # No double lies nearer than that to a pole.
    _increasing("asin", "1 / sqrt(1 - a**2)", domain=_UNIT, range=(-_ABOVE_PI / 2, _ABOVE_PI / 2)),
    _library(
        "acos",
        "-1 / sqrt(1 - a**2)",
        domain=_UNIT,
        range=(0.0, _ABOVE_PI),
        monotonicity=Monotonicity.DECREASING,
    ),
    _increasing("atan", "1 / (1 + a**2)"),
    _increasing("sinh", "cosh(a)"),
    _library("cosh", "sinh(a)", range=(1.0, math.inf), monotonicity=Monotonicity.INCREASING_IN_MAGNITUDE),
    _increasing("tanh", "1 - value**2", range=_UNIT),
    _rounding(
        name="floor",
        python=math.floor,
        intrinsic="floor",
        numpy="floor",
        sympy="floor",
        latex=(r"\left\lfloor ", r"\right\rfloor "),
    ),
    _rounding(
        name="ceil",
        python=math.ceil,
        intrinsic="ceil",
        numpy="ceil",
        sympy="ceiling",
        latex=(r"\left\lceil ", r"\right\rceil "),
    ),
    _rounding(name="round", python=round, intrinsic="rint", numpy="rint"),
    Function(name="abs", python=abs, kind=None, numpy="abs", sympy="Abs", latex=(r"\left|", r"\right|")),
    _library("atan2", "b / (a**2 + b**2)", "-a / (a**2 + b**2)", range=(-_ABOVE_PI, _ABOVE_PI)),
)

FUNCTIONS: Mapping[Operator, Function] = {function.name: function for function in _TABLE}
ROUNDINGS = frozenset(function.name for function in _TABLE if function.kind is Kind.INT)
BUILT_IN_NAMES: tuple[str, ...] = (*get_args(Reduction), *get_args(Measure), *FUNCTIONS)


def value_or_nan(python: Callable[..., float], *arguments: float) -> float:
    try:
        return python(*arguments)
    except (ValueError, OverflowError):
        return math.nan


def on_reals(name: Operator, *arguments: Cells) -> Cells:
    """A function of the table, or `pow`, on arrays of reals. The result is not finite where it is undefined.

    NumPy's own `exp`, `log` and the like differ from the C library's in the last digit on some processors.
    """
    if name == "pow":
        base, exponent = np.broadcast_arrays(*arguments)
        is_square = exponent == 2  # A square is a product, however its exponent comes about.
        return (
            base * base if is_square.all() else np.where(is_square, base * base, _map(math.pow, *arguments))
        )
    function = FUNCTIONS[name]
    values: Cells = (
        _map(function.python, *arguments) if function.c_name else getattr(np, str(function.numpy))(*arguments)
    )
    return values


def _map(python: Callable[..., float], *arguments: Cells) -> Cells:
    columns = np.broadcast_arrays(*arguments)
    flat = [column.ravel().data for column in columns]
    try:  # Without a wrapper first, as that is quicker and nearly always succeeds.
        values = np.fromiter(map(python, *flat), np.float64)
    except (ValueError, OverflowError):
        values = np.fromiter(map(partial(value_or_nan, python), *flat), np.float64)
    return values.reshape(columns[0].shape)
