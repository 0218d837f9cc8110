"""The options of adaptive simulated annealing."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mixanneal.kernel import published as kernel
from mixanneal.kernel.core import CellKind, Space
from mixanneal.kernel.published import SOURCES
from mixanneal.methods import checks
from mixanneal.methods.published import (
    PerVariable,
    Published,
    count,
    finite,
    flag,
    function,
    not_negative,
    one_of,
    option,
    per_variable,
    positive,
    within,
)

_NUMERIC_HOOKS = {
    "generating_function": checks.number,
    "cost_schedule": not_negative,
    "reanneal_parameters_function": positive,
    "reanneal_cost_function": positive,
}


def _cost_temperature(name: str, value: Any) -> Any:
    return (one_of("mean", "spread") if isinstance(value, str) else positive)(name, value)


@dataclass(frozen=True, kw_only=True, repr=False)
class ASA(Published):
    """Ingber's ASA: a temperature per variable, reset from time to time by the slopes at the best point.

    Names are the C program's, in lower case. A limit or modulus of 0 is off.
    """

    name = "asa"
    walk = kernel.ASA

    limit_acceptances: int = option(10_000, count(0))
    limit_generated: int = option(99_999, count(0))
    limit_invalid_generated_states: int = option(1000, count(0))
    cost_precision: float = option(1e-18, not_negative)
    maximum_cost_repeat: int = option(5, count(0))
    """Stop when this many reannealings in a row find the search within `cost_precision` of its best."""
    parameter_temperature_test: bool = option(True, flag)
    cost_temperature_test: bool = option(True, flag)
    """These two stop the search when a temperature falls below 1e-18."""

    initial_parameter_temperature: PerVariable = option(1.0, per_variable(within(0, 1e6)))
    initial_cost_temperature: float | str = option("mean", _cost_temperature)
    """A number, or the "mean" size or the "spread" of `number_cost_samples` trials."""
    number_cost_samples: int = option(5, count(2))
    temperature_ratio_scale: PerVariable = option(1e-5, per_variable(within(0, 1)))
    temperature_anneal_scale: float = option(100.0, positive)
    """Temperatures fall by the ratio scale in this many trials."""
    cost_parameter_scale_ratio: float = option(1.0, positive)
    sequential_parameters: bool = option(False, flag)
    """Move one variable per trial, in turn."""

    quench_parameters: PerVariable = option(1.0, per_variable(positive))
    quench_cost: float = option(1.0, positive)
    """Above 1 these cool faster than the proof of convergence allows."""
    quench_parameters_scale: bool = option(True, flag)
    quench_cost_scale: bool = option(True, flag)
    fuzzy: bool = option(False, flag)
    """Adapt the quench factors during the run."""

    acceptance_frequency_modulus: int = option(100, count(0))
    generated_frequency_modulus: int = option(10_000, count(0))
    accepted_to_generated_ratio: float = option(1e-6, not_negative)
    """These three say when to reanneal."""
    reanneal_parameters: PerVariable = option(True, per_variable(flag))
    include_integer_parameters: bool = option(False, flag)
    delta_x: float = option(1e-3, within(0, 1))
    reanneal_cost: str = option("level", one_of("level", "spread", "restart", "off"))

    acceptance: str = option("boltzmann", one_of("boltzmann", "threshold", "asymptotic"))
    asymp_exp_param: float = option(1.0, finite)

    generating_function: Callable[[float, float], float] | None = option(None, function)
    """(uniform draw, temperature) -> a step, as a share of the variable's range."""
    acceptance_test: Callable[[float, float, float], bool] | None = option(None, function)
    """(rise, cost temperature, uniform draw) -> whether to accept."""
    cost_schedule: Callable[[float, float], float] | None = option(None, function)
    """(ASA's own cost temperature, its index) -> the one to use."""
    reanneal_parameters_function: Callable[[float, float, float], float] | None = option(None, function)
    """(temperature, slope, steepest slope) -> a variable's new temperature."""
    reanneal_cost_function: Callable[[float, float, float], float] | None = option(None, function)
    """(cost temperature, current cost, best cost) -> the new cost temperature."""

    parallel: bool = option(False, flag)
    """Run one chain, whose trials the workers price in blocks. Only for a plain function."""
    gener_block: int = option(100, count(1, 100_000))
    gener_block_max: int = option(512, count(1, 100_000))
    gener_mov_avr: int = option(3, count(1, 1000))
    """The first block's size, and the most. Others follow a moving mean of the trials since a new best."""

    polish: bool = option(False, flag)
    """End with a simplex search of at most `polish_iterations`."""
    polish_iterations: int = option(500, count(1, 2**30))
    curvature: bool = option(False, flag)
    """End by measuring the Hessian, and standard errors from it."""
    multi_min: int = option(1, count(1, 10_000))
    """Keep this many best points, each `multi_min_spacing` of some variable's range from the others."""
    multi_min_spacing: float = option(0.01, within(0, 1, from_low=True))
    sampler: str = option("random", one_of(*SOURCES))
    trace: bool = option(False, flag)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.asymp_exp_param != 1 and self.acceptance != "asymptotic":
            raise ValueError("asymp_exp_param has no effect without acceptance='asymptotic'")
        if self.parallel and (self.moves or self.sequential_parameters):
            raise ValueError("parallel goes with neither moves nor sequential_parameters")

    @property
    def prices_blocks(self) -> bool:
        return self.parallel

    def _derived(self, space: Space) -> dict[str, Any]:
        kinds = [CellKind.REAL, CellKind.INTEGER] if self.include_integer_parameters else [CellKind.REAL]
        first_cost = self.initial_cost_temperature
        per_cell = ("initial_parameter_temperature", "temperature_ratio_scale", "quench_parameters")
        return {
            **{name: self._per_cell(name, space) for name in per_cell},
            **{name: self._checked_hook(name) for name in _NUMERIC_HOOKS},
            "reannealed": self._per_cell("reanneal_parameters", space) * np.isin(space.kinds(), kinds),
            "first_cost_temperature": 0.0 if isinstance(first_cost, str) else first_cost,
            "first_cost_by_spread": first_cost == "spread",
            "reanneal_cost_by_level": self.reanneal_cost == "level",
            "reanneal_cost_by_spread": self.reanneal_cost in ("spread", "restart"),
            "reanneal_cost_restarts": self.reanneal_cost == "restart",
            "threshold": self.acceptance == "threshold",
            "polish_iterations": self.polish_iterations if self.polish else 0,
        }

    def _checked_hook(self, name: str) -> Callable[..., float] | None:
        hook, check = getattr(self, name), _NUMERIC_HOOKS[name]
        return hook and (lambda *arguments: check(f"the result of {name}", hook(*arguments)))
