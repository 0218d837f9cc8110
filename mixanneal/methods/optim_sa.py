"""The options of optim_sa."""

from dataclasses import dataclass
from typing import Any

from mixanneal.kernel import published as kernel
from mixanneal.kernel.core import Space
from mixanneal.kernel.published import SOURCES
from mixanneal.methods.published import (
    PerVariable,
    Published,
    count,
    flag,
    not_negative,
    one_of,
    option,
    per_variable,
    positive,
    within,
)


@dataclass(frozen=True, kw_only=True, repr=False)
class OptimSA(Published):
    """Metropolis annealing with geometric cooling and an adaptive step per variable, under R's names."""

    name = "optim_sa"
    walk = kernel.OptimSA

    t0: float = option(1000.0, positive)
    t_min: float = option(0.1, positive)
    r: float = option(0.6, within(0, 1))
    """The cooling factor from one level to the next."""
    nlimit: int = option(100, count())
    """Trials per level."""
    k: float = option(1.0, positive)
    """Multiplies the temperature in the Metropolis test."""
    maxgood: int = option(100, count(0))
    """A level ends after more new bests than this."""
    stopac: int = option(30, count(0))
    """A level ends after more trials in a row than this have ended within `ac_acc` of the best."""
    ac_acc: float | None = option(None, not_negative)
    """By default a ten-thousandth of the size of the first value."""
    rf: PerVariable = option(1.0, per_variable(positive))
    """The longest step."""
    dyn_rf: bool = option(True, flag)
    """Adapt `rf` to how often steps leave the bounds."""
    rf_min: float = option(0.1, positive)
    resolution: float = option(0.01, not_negative)
    """Steps of reals are multiples of this; 0 leaves them unrounded."""
    t_return: float = option(2.0, not_negative)
    """The temperature at which the search returns, once, to its best point."""
    relative_rf: bool = option(False, flag)
    """As in the paper: `rf` is a share of the variable's present size."""
    shrinking_band: bool = option(False, flag)
    """As in the paper: the share of stray steps that `dyn_rf` aims at falls tenfold over the run."""
    sampler: str = option("random", one_of(*SOURCES))
    trace: bool = option(False, flag)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.t0 <= self.t_min:
            raise ValueError(f"t0 must be above t_min, got t0={self.t0:g} and t_min={self.t_min:g}")

    def _derived(self, space: Space) -> dict[str, Any]:
        return {"rf": self._per_cell("rf", space), "ac_acc": -1.0 if self.ac_acc is None else self.ac_acc}
