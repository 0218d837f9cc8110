"""The options of annealing with multivariate Tsallis jumps."""

from dataclasses import dataclass
from typing import Any

from mixanneal.kernel import published as kernel
from mixanneal.kernel.core import Space
from mixanneal.kernel.published import SOURCES
from mixanneal.methods.published import (
    Published,
    count,
    finite,
    not_negative,
    one_of,
    option,
    positive,
    within,
)

_SPECIAL_VISITING = {"classical": 1.0, "fast": 2.0}


@dataclass(frozen=True, kw_only=True, repr=False)
class Tsallis(Published):
    """Generalised annealing with one jump in all variables at once, scaled by the box and clipped to it."""

    name = "tsallis"
    walk = kernel.Tsallis

    variant: str = option("doubled", one_of("doubled", "exact", *_SPECIAL_VISITING))
    """The authors' program applies a jump's scale twice. "classical" and "fast" annealing are exact."""
    steps: int = option(400, count())
    trials_per_step: int | None = option(None, count())
    """By default a fifth of `steps`."""
    temperature: float | None = option(None, positive)
    """By default equal to `steps`."""
    visiting: float = option(2.7, within(1, 3, from_low=True))
    acceptance: float = option(-5.0, finite)
    boltzmann: float = option(1.0, not_negative)
    """Multiplies the temperature at which trials are accepted."""
    sampler: str = option("random", one_of(*SOURCES))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.variant in _SPECIAL_VISITING and (
            self.visiting != Tsallis.visiting or self.acceptance != Tsallis.acceptance
        ):
            raise ValueError(f"{self.variant} annealing has its own visiting and acceptance; leave them out")

    def _derived(self, space: Space) -> dict[str, Any]:
        special = self.variant in _SPECIAL_VISITING
        return {
            "trials_per_step": self.trials_per_step or max(1, self.steps // 5),
            "temperature": self.temperature or self.steps,
            "visiting": _SPECIAL_VISITING.get(self.variant, self.visiting),
            "acceptance": 1.0 if special else self.acceptance,
            "doubled": self.variant == "doubled",
            "metropolis": special,
        }
