"""Simulated annealing as in R's `optim_sa` (Husmann, Lange and Spiegel, 2017).

Ours makes options of three of its constants, clears the `stopac` count on a real gain, and moves only some
integers in a trial, since moving all of them freezes parities.
"""

from dataclasses import dataclass
from typing import Any

from mixanneal.kernel import published as kernel
from mixanneal.kernel.core import Space
from mixanneal.methods import checks
from mixanneal.methods.published import PerVariable, Published, option


@dataclass(frozen=True, kw_only=True, repr=False)
class OptimSA(Published):
    """Metropolis annealing with geometric cooling and an adaptive step per variable, under R's names.

    Args:
        moves: Your own variation functions, or names of the model's moves, in place of its jumps.
        t0, t_min: The first temperature and the last.
        r: The cooling factor from one level to the next.
        nlimit: Trials per level.
        k: Multiplies the temperature in the Metropolis test.
        maxgood: A level ends after more new bests than this.
        stopac: A level ends after more trials in a row than this have ended within `ac_acc` of the best.
        ac_acc: That distance; by default a ten-thousandth of the size of the first value.
        rf: The longest step, for all variables or for each.
        dyn_rf, rf_min: Whether to adapt `rf` to how often steps leave the bounds, and its lower limit.
        resolution: Steps of reals are multiples of this; 0 leaves them unrounded.
        t_return: The temperature at which the search returns, once, to its best point.
        relative_rf: As in the paper, `rf` is a share of the variable's present size.
        shrinking_band: As in the paper, the share of stray steps that `dyn_rf` aims at falls tenfold.
        sampler: "random", or the name of a chaotic map that drives the proposals.
        trace: Whether to record each level in `details["trace"]`.

    Raises:
        TypeError, ValueError: If an option is unknown, of the wrong type or out of range.
    """

    name = "optim_sa"
    walk = kernel.OptimSA

    t0: float = option(1000.0, checks.positive)
    t_min: float = option(0.1, checks.positive)
    r: float = option(0.6, checks.within(0, 1))
    nlimit: int = option(100, checks.count())
    k: float = option(1.0, checks.positive)
    maxgood: int = option(100, checks.count(0))
    stopac: int = option(30, checks.count(0))
    ac_acc: float | None = option(None, checks.not_negative)
    rf: PerVariable = option(1.0, checks.per_variable(checks.positive))
    dyn_rf: bool = option(True, checks.flag)
    rf_min: float = option(0.1, checks.positive)
    resolution: float = option(0.01, checks.not_negative)
    t_return: float = option(2.0, checks.not_negative)
    relative_rf: bool = option(False, checks.flag)
    shrinking_band: bool = option(False, checks.flag)
    sampler: str = option("random", checks.one_of(*kernel.SOURCES))
    trace: bool = option(False, checks.flag)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.t0 <= self.t_min:
            raise ValueError(f"t0 must be above t_min, got t0={self.t0:g} and t_min={self.t_min:g}")

    def _derived(self, space: Space) -> dict[str, Any]:
        return {"rf": self._per_cell("rf", space), "ac_acc": -1.0 if self.ac_acc is None else self.ac_acc}
