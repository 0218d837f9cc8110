"""Searching a plain Python function, with SciPy's conventions."""

import math
import reprlib
from collections.abc import Callable, ItemsView, Iterator, KeysView, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from mixanneal.api.blocks import BlockEvaluator
from mixanneal.api.result import Result
from mixanneal.api.scipy_calls import EitherWay, is_ambiguous, read_args, read_settings
from mixanneal.api.scipy_forms import read_limits, read_point, read_rules, read_space, read_start
from mixanneal.kernel.core import CellKind, Evaluator, Probe, Space
from mixanneal.kernel.evaluators import FunctionEvaluator, Rule
from mixanneal.methods.base import MethodOptions
from mixanneal.methods.choice import choose_method
from mixanneal.methods.wide_bounds import warn_if_too_wide
from mixanneal.problem.errors import did_you_mean
from mixanneal.problem.violation import Violation
from mixanneal.runtime.digests import digest_of_numbers, digest_of_structure
from mixanneal.runtime.driver import search
from mixanneal.runtime.result import Effort, Stop
from mixanneal.runtime.search_problem import Caller, Identity, Point, SearchProblem
from mixanneal.runtime.settings import Settings

if TYPE_CHECKING:
    from mixanneal.kernel.core import Score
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

    _subject: "_Function | None" = None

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

    `bounds` is a (low, high) pair for each variable, or SciPy's `Bounds`; equal bounds fix a variable.
    `integrality` flags the variables that are whole numbers. `constraints` holds SciPy's
    `LinearConstraint`, `NonlinearConstraint` or dicts. Where `fun` returns None, NaN or an infinity,
    the point is not allowed. A tuple of `args` is unpacked, and so is any other sequence that `fun`
    cannot take as one argument.

    By keyword it also takes `jac` (a function like `fun` that returns the gradient, or True if `fun`
    returns both), `options` for the method, and every argument of `Model.solve`.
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
    """Find the highest value of `fun(x, *args)` within the bounds. The arguments are those of `minimize`."""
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
    settings = Settings.checked(**read_settings(limits, rng))
    chosen = choose_method(method, options)
    if not callable(fun):
        raise TypeError(f"fun must be a function of one array, got {reprlib.repr(fun)}")
    if x0 is not None and start is not None:
        raise TypeError("x0 and start mean the same; give only one")
    name, start = ("start", start) if x0 is None else ("x0", x0)
    box = read_limits(bounds, start)
    space = read_space(*box, integrality)
    start = None if start is None else read_start(name, start, space, *box)
    if fixed is not None:
        held = read_point("fixed", fixed, space)
        lower, upper = np.where(np.isnan(held), space.bounds(), held)
        space = Space(space.blocks, lower, upper)
    jacobian = _checked_jacobian(jac)
    if is_ambiguous(fun, args):
        either = EitherWay(fun, jacobian)
        fun, jacobian = either.value, either.slopes if callable(jacobian) else jacobian
    subject = _Function(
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
    return search(subject, chosen, settings)


def _check_names(limits: Mapping[str, Any]) -> None:
    known = [*(Settings.checked.__kwdefaults__ or ()), *(_optimize.__kwdefaults__ or ())]
    for name in limits:
        if name not in known:
            hint = "limit the calls with max_evaluations" if name in _SCIPYS_LIMITS else None
            hint = hint or did_you_mean(name, known) or "a method's own options go in options={...}"
            raise TypeError(f"there is no argument {name!r}; {hint}")


def _checked_jacobian(jac: Any) -> Callable[..., Any] | Literal[True] | None:
    if callable(jac) or jac is True:
        return jac  # type: ignore[no-any-return]
    if jac is None or jac is False or (isinstance(jac, str) and jac in ("2-point", "3-point", "cs")):
        return None
    raise TypeError(f"jac must be a function or True, got {reprlib.repr(jac)}")


@dataclass(kw_only=True)
class _Function(SearchProblem[FunctionResult]):
    function: Callable[..., Any]
    args: tuple[Any, ...]
    jacobian: Callable[..., Any] | Literal[True] | None
    space: Space
    rules: list[Rule]
    tolerance: float
    factors: tuple[float, ...]
    start: Point | None = None
    caller: Caller | None = None
    calls_python = is_plain_function = True

    def evaluator(self) -> Evaluator:
        kind = FunctionEvaluator if self.caller is None else partial(BlockEvaluator, self.caller)
        maximize = self.factors[0] < 0
        return kind(self.space, self.function, self.args, maximize, self.rules, self.jacobian, self.tolerance)

    def called(self, point: Point) -> Any:
        return self.function(point.copy(), *self.args)

    def in_blocks(self, caller: Caller) -> Self:
        return replace(self, caller=caller)

    def result(self, point: Point, score: "Score", effort: Effort) -> FunctionResult:
        violations = self._violations(point) if score["broken"] or score["undefined"] else []
        defined = score["undefined"] <= sum(violation.amount is None for violation in violations)
        return FunctionResult(
            **vars(effort),
            _subject=self,
            feasible=not score["broken"] and not score["undefined"],
            objectives=(self.factors[0] * score["objective"][0] if defined else None,),
            values={"x": point.copy()},
            violations=tuple(violations if defined else [Violation("fun", (), None), *violations]),
        )

    def landscape(self) -> "Landscape | None":
        from mixanneal.report.findings import Landscape, Span

        if self.space.size != 2:
            return None
        evaluator = self.evaluator()

        def height(x: float, y: float) -> tuple[float | None, bool]:
            score = Probe(evaluator, np.array([x, y])).score()
            return None if score["undefined"] else self.factors[0] * score["objective"][0], not score[
                "broken"
            ]

        spans = map(Span, *self.space.bounds(), self.space.kinds() != CellKind.REAL)
        return Landscape(tuple(spans), height, is_cheap=False)

    def identity(self) -> Identity:
        limits = [limit for rule in self.rules for limit in (rule.lower, rule.upper)]
        box = np.concatenate(
            [*self.space.bounds(), self.space.kinds() == CellKind.REAL, self.factors, *limits]
        )
        arrays = [argument for argument in self.args if isinstance(argument, np.ndarray)]
        return Identity(digest_of_numbers([], [box]), digest_of_structure(arrays), is_complete=False)

    def plain_values(self, point: Point) -> dict[str, Any]:
        return {"x": point.tolist()}

    def point_of(self, values: dict[str, Any]) -> Point:
        return read_point("x", values["x"], self.space)

    def _violations(self, point: Point) -> list[Violation]:
        """Only the constraints are called again: a call of the function would be one beyond the budget."""
        rules_alone = FunctionEvaluator(self.space, len, rules=self.rules, tolerance=self.tolerance)
        amounts = Probe(rules_alone, point).violations().tolist()
        instances = [
            (rule.name, (k,) if len(rule.lower) > 1 else ())
            for rule in self.rules
            for k in range(len(rule.lower))
        ]
        return [
            Violation(name, index, None if math.isnan(amount) else amount)
            for (name, index), amount in zip(instances, amounts, strict=True)
            if amount != 0
        ]
