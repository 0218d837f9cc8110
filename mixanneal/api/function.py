"""Searching a plain Python function, with SciPy's conventions."""

import math
import reprlib
from collections.abc import Callable, ItemsView, Iterator, KeysView, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mixanneal.api.function_problem import FunctionProblem
from mixanneal.api.result import Result
from mixanneal.api.scipy_calls import AmbiguousArgs, is_ambiguous, read_args, read_jacobian, read_settings
from mixanneal.api.scipy_forms import read_bounds, read_point, read_rules, read_space, read_start
from mixanneal.kernel.core import Space
from mixanneal.methods.base import MethodOptions
from mixanneal.methods.choice import choose_method
from mixanneal.methods.wide_bounds import warn_if_too_wide
from mixanneal.problem.errors import did_you_mean
from mixanneal.runtime.result import Stop
from mixanneal.runtime.search import search
from mixanneal.runtime.search_problem import Point
from mixanneal.runtime.settings import Settings

if TYPE_CHECKING:
    from mixanneal.report.findings import Landscape
    from mixanneal.report.legend import Legend

_MESSAGES = {
    None: "the search is still running",
    Stop.CONVERGED: "the method ran its course",
    Stop.TARGET: "the target was reached",
    Stop.TIME_LIMIT: "the time limit was reached",
    Stop.MAX_EVALUATIONS: "the limit on evaluations was reached",
    Stop.CANCELLED: "the search was cancelled",
}
_KEYS = ("x", "fun", "nfev", "success", "status", "message")
_SCIPYS_LIMITS = ("maxfun", "maxfev", "maxiter")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FunctionResult(Result):
    """A Result that also answers to SciPy's names, as attributes and as keys."""

    _subject: "FunctionProblem[FunctionResult] | None" = None
    """The problem that was searched, for plots. Pickles name this field, and hold None in it."""

    @property
    def x(self) -> Point:
        point: Point = self.values["x"]
        return point

    @property
    def fun(self) -> float:
        """NaN if the function is undefined at `x`."""
        return math.nan if self.objective is None else self.objective

    @property
    def nfev(self) -> int:
        return self.evaluations

    @property
    def success(self) -> bool:
        """Whether the function is defined at `x` and every constraint holds there."""
        return self.feasible

    @property
    def status(self) -> int:
        """0 on success, and otherwise 1."""
        return 0 if self.feasible else 1

    @property
    def message(self) -> str:
        if self.feasible:
            return _MESSAGES[self.stop]
        lack = "the function is defined" if self.objective is None else "every constraint holds"
        return f"{_MESSAGES[self.stop]}, but no point was found at which {lack}"

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name) if name in _KEYS else super().__getitem__(name)

    def __contains__(self, name: object) -> bool:
        return name in _KEYS

    def __iter__(self) -> Iterator[str]:
        return iter(_KEYS)

    def __len__(self) -> int:
        return len(_KEYS)

    def keys(self) -> KeysView[str]:
        return dict.fromkeys(_KEYS).keys()

    def items(self) -> ItemsView[str, Any]:
        return {name: self[name] for name in _KEYS}.items()

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in _KEYS else default

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_subject": None}

    def _legend(self) -> "Legend":
        from mixanneal.report.legend import function_legend

        if self._subject is None:
            return super()._legend()
        return function_legend(self.values, maximize=self._subject.factors[0] < 0)

    def _landscape(self) -> "Landscape | None":
        return self._subject.landscape() if self._subject else None


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    x0: ArrayLike | None = None,
    args: Any = (),
    integrality: ArrayLike | None = None,
    constraints: Any = (),
    method: str | MethodOptions = "auto",
    **arguments: Any,
) -> FunctionResult:
    """Find the lowest value of `fun(x, *args)` within the bounds.

    Args:
        fun: The function of an array. A point where it returns None, NaN or an infinity is not allowed.
        bounds: A (low, high) pair for each variable, or SciPy's `Bounds`. Equal bounds fix a variable.
        x0: Where to begin.
        args: Further arguments. A tuple is unpacked, as is any sequence that `fun` cannot take as one.
        integrality: A flag for each variable that is an integer.
        constraints: SciPy's `LinearConstraint`, `NonlinearConstraint` or dicts.
        method: A method's name, or its options such as `ma.GSA(steps=100)`.
        **arguments: Those of `Model.solve`; `rng`, SciPy's name for `seed`; and `jac`, a function like `fun`
            that returns the gradient, or True if `fun` returns both.

    Returns:
        A Result that also has SciPy's `x`, `fun`, `nfev`, `success`, `status` and `message`.

    Raises:
        TypeError, ValueError: If an argument is invalid. What `fun` raises passes through.
        ModelError, KeyboardInterrupt: As in `Model.solve`.
    """
    return _optimize(False, fun, bounds, x0, args, integrality, constraints, method, **arguments)


def maximize(
    fun: Callable[..., Any],
    bounds: Any,
    x0: ArrayLike | None = None,
    args: Any = (),
    integrality: ArrayLike | None = None,
    constraints: Any = (),
    method: str | MethodOptions = "auto",
    **arguments: Any,
) -> FunctionResult:
    """Find the highest value of `fun(x, *args)`. Arguments, result and errors are those of `minimize`."""
    return _optimize(True, fun, bounds, x0, args, integrality, constraints, method, **arguments)


def _optimize(
    maximizing: bool,
    fun: Callable[..., Any],
    bounds: Any,
    x0: Any,
    args: Any,
    integrality: ArrayLike | None,
    constraints: Any,
    method: str | MethodOptions,
    /,
    *,
    jac: Any = None,
    options: Mapping[str, Any] | None = None,
    start: Any = None,
    fixed: Any = None,
    rng: Any = None,
    **limits: Any,
) -> FunctionResult:
    _check_names(limits)
    settings = Settings(**read_settings(limits, rng))
    chosen = choose_method(method, options)
    if not callable(fun):
        raise TypeError(f"fun must be a function of one array, got {reprlib.repr(fun)}")
    if x0 is not None and start is not None:
        raise TypeError("x0 and start mean the same; give only one")
    name, start = ("start", start) if x0 is None else ("x0", x0)
    box = read_bounds(bounds, start)
    space = read_space(*box, integrality)
    start = None if start is None else read_start(name, start, space, *box)
    if fixed is not None:
        held = read_point("fixed", fixed, space)
        lower, upper = np.where(np.isnan(held), space.bounds(), held)
        space = Space(space.blocks, lower, upper)
    jacobian = read_jacobian(jac)
    if is_ambiguous(fun, args):
        either = AmbiguousArgs(fun, jacobian)
        fun, jacobian = either.value, either.gradient if callable(jacobian) else jacobian
    problem = FunctionProblem(
        make_result=FunctionResult,
        function=fun,
        args=read_args(fun, args),
        jacobian=jacobian,
        space=space,
        rules=read_rules(constraints, space, start),
        tolerance=settings.tolerance,
        factors=(-1.0 if maximizing else 1.0,),
        start=start,
    )
    warn_if_too_wide(space, start, chosen, stacklevel=3)
    return search(problem, chosen, settings)


def _check_names(limits: Mapping[str, Any]) -> None:
    known = [*(Settings.__init__.__kwdefaults__ or ()), *(_optimize.__kwdefaults__ or ())]
    for name in limits:
        if name not in known:
            hint = "limit the calls with max_evaluations" if name in _SCIPYS_LIMITS else None
            hint = hint or did_you_mean(name, known) or "a method's own options go in options={...}"
            raise TypeError(f"there is no argument {name!r}; {hint}")
