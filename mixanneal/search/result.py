"""What a search returns."""

import sys
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mixanneal.problem.errors import did_you_mean, printable
from mixanneal.problem.violation import Violation
from mixanneal.search.explanation import broken_lines, costs_by_rule, missed_lines


class Stop(StrEnum):
    """Why a search ended."""

    CONVERGED = "converged"
    TARGET = "target"
    TIME_LIMIT = "time_limit"
    MAX_EVALUATIONS = "max_evaluations"
    CANCELLED = "cancelled"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Effort:
    """The account of a search, apart from what it found."""

    evaluations: int = 0
    """Candidates priced, by all workers."""
    seconds: float = 0.0
    seed: int | None = None
    stop: Stop | None = None
    """None while the search goes on, and where there was no search."""
    method: str | None = None
    trace: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    """The course of the best chain, as columns of equal length."""
    details: dict[str, Any] = field(default_factory=dict)
    """What the method has to add about the best chain, such as how often each move was tried and kept."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Effort):
    """The best feasible point found or, if `feasible` is false, the nearest miss."""

    feasible: bool
    objectives: tuple[int | float | None, ...]
    """By rank; None for one that is undefined at this point."""
    values: dict[str, Any]
    violations: tuple[Violation, ...] = ()
    penalties: tuple[Violation, ...] = ()

    @property
    def objective(self) -> int | float | None:
        """The first objective; None if there is none or it is undefined."""
        return self.objectives[0] if self.objectives else None

    @property
    def costs(self) -> dict[str, int | float]:
        """What each missed soft rule adds to the last objective, over all its instances."""
        return costs_by_rule(self.penalties)

    def __getitem__(self, name: str) -> Any:
        if name not in self.values:
            hint = did_you_mean(str(name), self.values)
            raise KeyError(f"there is no variable {name!r}" + (f"; {hint}" if hint else ""))
        return self.values[name]

    def __repr__(self) -> str:
        lines = [self._verdict()]
        with np.printoptions(threshold=100, linewidth=sys.maxsize):
            for name, value in self.values.items():
                shown = f"{printable(name)} = {printable(value) if isinstance(value, str) else value}"
                lines += [f"  {line}" for line in shown.splitlines()]
        lines += [*broken_lines(self.violations), *missed_lines(self.penalties)]
        if self.stop:
            effort = f"{self.evaluations:,} evaluations in {self.seconds:.3g} s"
            lines.append(f"stop: {self.stop} ({effort}, seed {self.seed})")
        return "\n".join(lines)

    def _verdict(self) -> str:
        if self.feasible:
            verdict = "feasible"
        else:
            verdict = "no feasible point found; the nearest miss" if self.stop else "infeasible"
        shown = ", ".join(_shown_objective(value) for value in self.objectives)
        return f"{verdict}, objective {shown}" if shown else verdict


def _shown_objective(value: int | float | None) -> str:
    if value is None:
        return "undefined"
    return str(value) if isinstance(value, int) else f"{value:.10g}"
