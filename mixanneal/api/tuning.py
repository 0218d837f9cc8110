"""Tuning a method's options by annealing them: ASA's self-optimisation, for any method."""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from mixanneal.api.function import minimize
from mixanneal.api.result import Result
from mixanneal.methods import checks
from mixanneal.methods.asa import ASA
from mixanneal.methods.base import MethodOptions
from mixanneal.methods.choice import choose_method
from mixanneal.runtime.result import Stop
from mixanneal.runtime.search_problem import Point

_DECADES_FOR_LOG_SCALE = 2
"""A positive range that spans this many powers of ten is searched on a logarithmic scale."""


class Tuning(NamedTuple):
    method: MethodOptions
    """The best options found, ready to pass as `method=`."""
    score: float
    """Their score on the seeds that they were tuned on. Infinite if no options had a finite one."""


def tune(
    solve: Callable[..., Result],
    method: str | MethodOptions,
    ranges: Mapping[str, tuple[float, float] | list[Any]],
    *,
    score: Callable[[Result], float] | None = None,
    runs: int = 5,
    attempts: int = 50,
    seed: int = 0,
    **arguments: Any,
) -> Tuning:
    """Search for the options with which a method does best.

    Args:
        solve: Makes one run: `model.solve`, or `functools.partial(ma.minimize, fun, bounds)`.
        method: A method's name, or the options to begin with.
        ranges: For each option, a (low, high) tuple, of ints for an integer, or a list of choices.
        score: Rates a Result; the lowest mean wins. By default, evaluations per run that reached `target`.
        runs: Runs for each setting. All settings get the same seeds.
        attempts: The most settings to try, the given one first.
        seed: Seeds the tuning and its runs.
        **arguments: Passed to each run; see `Model.solve`.

    Returns:
        The best options as `method`, and their `score`.

    Raises:
        TypeError, ValueError: If an argument is invalid, or there is neither a `score` nor a `target`.
    """
    given = choose_method(method)
    runs, attempts = checks.integer("runs", runs, least=1), checks.integer("attempts", attempts, least=1)
    first_seed = checks.integer("seed", seed) * runs
    if score is None and arguments.get("target") is None:
        raise TypeError("tune needs target= to count the evaluations to, or score= to judge a Result by")
    if not ranges:
        raise ValueError("ranges must name at least one option to tune")
    given.with_options({name: getattr(given, name, None) for name in ranges})  # refuses a misspelt name
    axes = [_Axis.of(name, values, given) for name, values in ranges.items()]
    scores: list[Tuning] = []

    def judged(options: MethodOptions) -> float:
        for known in scores:
            if known.method == options:
                return known.score
        results = [solve(method=options, seed=first_seed + run, **arguments) for run in range(runs)]
        value = statistics.fmean(map(score, results)) if score else _evaluations_per_success(results)
        scores.append(Tuning(options, value if math.isfinite(value) else math.inf))
        return value

    def cost(point: Point) -> float:
        try:
            options = given.with_options(
                {axis.name: axis.value(x) for axis, x in zip(axes, point, strict=True)}
            )
        except ValueError:  # options that do not go together
            return math.nan
        return judged(options)

    judged(given)
    if attempts > 1:
        # Cool by the same factor within these few attempts, however many options there are.
        outer = ASA(
            temperature_ratio_scale=1e-3,
            temperature_anneal_scale=attempts,
            quench_parameters=len(axes),
            quench_cost=len(axes),
            initial_cost_temperature="spread",
        )
        bounds, integers = [axis.bounds for axis in axes], [axis.is_integer for axis in axes]
        minimize(cost, bounds, integrality=integers, method=outer, seed=seed, max_evaluations=attempts - 1)
    return min(scores, key=lambda tuning: tuning.score)


def _evaluations_per_success(results: Sequence[Result]) -> float:
    successes = sum(result.stop == Stop.TARGET for result in results)
    return sum(result.evaluations for result in results) / successes if successes else math.inf


@dataclass(frozen=True)
class _Axis:
    """One option as a variable of the outer search."""

    name: str
    bounds: tuple[float, float]
    is_integer: bool
    value: Callable[[float], Any]

    @classmethod
    def of(cls, name: str, values: object, method: MethodOptions) -> "_Axis":
        if isinstance(values, list) and values:
            for choice in values:
                method.with_options({name: choice})
            return cls(name, (0, len(values) - 1), True, lambda x: values[int(x)])
        if not isinstance(values, tuple) or len(values) != 2:
            raise TypeError(f"the range of {name} must be a (low, high) tuple or a list, got {values!r}")
        low, high = (checks.number(f"the range of {name}", end) for end in values)
        if not -math.inf < low <= high < math.inf:
            raise ValueError(f"the range of {name} must be finite and run upwards, got {values!r}")
        is_integer = all(isinstance(end, int) for end in values) and not isinstance(
            getattr(method, name), float
        )
        plain: Callable[[float], Any] = round if is_integer else float
        method.with_options({name: plain((low + high) / 2)})
        if low > 0 and high >= low * 10**_DECADES_FOR_LOG_SCALE:
            return cls(name, (0, 1), False, lambda x: plain(min(high, low * (high / low) ** x)))
        return cls(name, (low, high), is_integer, plain)
