"""The options of chaos search."""

from dataclasses import dataclass
from typing import Any

from mixanneal.kernel import published as kernel
from mixanneal.kernel.core import Space
from mixanneal.kernel.published import SOURCES
from mixanneal.methods.published import (
    Published,
    count,
    flag,
    one_of,
    option,
    positive,
)

_schedule = one_of(*kernel.SCHEDULES)


def _radii(name: str, value: Any) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise TypeError(f"{name} must be a pair, the first radius and the last, got {value!r}")
    return positive(name, value[0]), positive(name, value[1])


@dataclass(frozen=True, kw_only=True, repr=False)
class Chaos(Published):
    """Greedy search along chaotic orbits, in three blocks. A block with 0 rounds is left out."""

    name = "chaos"
    walk = kernel.Chaos

    map: str = option("logistic", one_of(*SOURCES[1:]))

    first_wave_rounds: int = option(10, count(0))
    """The first carrier wave samples the whole box."""
    first_wave_trials: int = option(100, count(0))
    first_wave_polish: bool = option(False, flag)

    coordinate_rounds: int = option(10, count(0))
    """The cyclic coordinate search moves one variable at a time, each for `coordinate_trials` a round."""
    coordinate_trials: int = option(20, count(0))
    coordinate_radius: tuple[float, float] = option((0.2, 1e-4), _radii)
    coordinate_schedule: str = option("straight", _schedule)
    coordinate_polish: bool = option(False, flag)

    second_wave_rounds: int = option(10, count(0))
    """The second carrier wave moves all variables, within a radius."""
    second_wave_trials: int = option(100, count(0))
    second_wave_radius: tuple[float, float] = option((0.2, 1e-3), _radii)
    second_wave_schedule: str = option("straight", _schedule)
    second_wave_polish: bool = option(False, flag)

    def _derived(self, space: Space) -> dict[str, Any]:
        blocks = [self._block(name) for name in ("first_wave", "coordinate", "second_wave")]
        return {"sampler": self.map, "stages": blocks}

    def _block(self, name: str) -> dict[str, Any]:
        first, last = getattr(self, f"{name}_radius", (0, 0))
        return {
            "rounds": getattr(self, f"{name}_rounds"),
            "trials": getattr(self, f"{name}_trials"),
            "polish": getattr(self, f"{name}_polish"),
            "schedule": getattr(self, f"{name}_schedule", "constant"),
            "first_radius": first,
            "last_radius": last,
        }
