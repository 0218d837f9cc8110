"""The options of generalised simulated annealing."""

from dataclasses import dataclass
from typing import Any

from mixanneal.kernel import published as kernel
from mixanneal.kernel.core import Space
from mixanneal.kernel.published import SOURCES
from mixanneal.methods.published import (
    Published,
    count,
    finite,
    flag,
    not_negative,
    one_of,
    option,
    positive,
    within,
)


@dataclass(frozen=True, kw_only=True, repr=False)
class GSA(Published):
    """GenSA: very heavy-tailed jumps, and a local search after each improvement."""

    name = "gsa"
    walk = kernel.GSA

    steps: int = option(5000, count())
    """Temperature steps, restarts included."""
    trials_per_step: int | None = option(None, count())
    """By default twice the number of variables."""
    temperature: float = option(5230.0, positive)
    restart_temperature: float = option(0.1, not_negative)
    """Below this the schedule begins again."""
    visiting: float = option(2.62, within(1, 3, from_low=True))
    """qv: the higher, the heavier the jumps' tails and the faster the cooling."""
    acceptance: float = option(-5.0, finite)
    """qa: the lower, the fewer uphill moves are accepted."""
    patience: int | None = option(None, count())
    """Stop after this many steps without a new best."""
    local_search: bool = option(True, flag)
    smooth: bool = option(True, flag)
    """Search locally by quasi-Newton steps, or else with a simplex."""
    simple_function: bool = option(False, flag)
    """Few minima are expected, so search locally sooner when nothing improves."""
    sampler: str = option("random", one_of(*SOURCES))
    trace: bool = option(False, flag)

    def _derived(self, space: Space) -> dict[str, Any]:
        return {"trials_per_step": self.trials_per_step or 0, "patience": self.patience or 0}
