"""The base class of the five published methods, whose options each declare their own check."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.core import CellKind, Method, Run, Space
from mixanneal.kernel.published import PublishedMethod
from mixanneal.kernel.variations import Variation
from mixanneal.methods import checks
from mixanneal.methods.base import MethodOptions
from mixanneal.problem.errors import did_you_mean

PerVariable: TypeAlias = float | Sequence[float] | Mapping[str, float | Sequence[float]]
"""One value for all cells, a value for each cell, or a dict of either by variable name."""


def option(default: Any, check: checks.Check) -> Any:
    """A dataclass field whose value passes through `check`. None is allowed if it is the default."""
    return field(default=default, metadata={"check": check})


@dataclass(frozen=True, kw_only=True)
class Published(MethodOptions):
    """A method that the kernel runs as a PublishedMethod."""

    walk: ClassVar[type[PublishedMethod]]

    def __post_init__(self) -> None:
        super().__post_init__()
        for each in fields(self):
            value = getattr(self, each.name)
            if "check" in each.metadata and not (value is None and each.default is None):
                object.__setattr__(self, each.name, each.metadata["check"](each.name, value))

    def __repr__(self) -> str:
        changed = (each.name for each in fields(self) if getattr(self, each.name) != each.default)
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in changed)})"

    @abstractmethod
    def _derived(self, space: Space) -> dict[str, Any]:
        """The kernel's settings that are computed from the options, and override any of the same name."""

    def build(self, run: Run, start: NDArray[np.float64] | None, variations: Sequence[Variation]) -> Method:
        space = run.evaluator.space
        lower, upper = space.bounds()
        for block in space.blocks:
            cells = block.cells
            if not variations and block.kind == CellKind.PLACE and np.any(lower[cells] < upper[cells]):
                raise ValueError(
                    f"{self.name} moves each value on its own, which would break the permutation "
                    f"{block.name!r}; give it moves, or use 'auto', which swaps, inserts and reverses"
                )
        return self.walk(run, start, vars(self) | self._derived(space) | {"variations": variations})

    def details(self, chain: Method, factor: float) -> dict[str, Any]:
        assert isinstance(chain, PublishedMethod)
        return chain.report(factor) | {"moves": chain.move_counts(self.name)}

    def _per_cell(self, name: str, space: Space) -> NDArray[np.float64]:
        """Expand a PerVariable option to a value per cell. Variables that it omits get its default."""
        given = getattr(self, name)
        owners = np.repeat([b.name for b in space.blocks], [math.prod(b.shape) for b in space.blocks])
        values = np.full(space.size, getattr(type(self), name), np.float64)
        for variable, part in given.items() if isinstance(given, dict) else [(None, given)]:
            cells = np.full(space.size, True) if variable is None else owners == variable
            if not cells.any():
                hint = did_you_mean(str(variable), map(str, owners)) or "it takes variables' names"
                raise ValueError(f"{name} names {variable!r}, which is no variable; {hint}")
            if np.size(part) not in (1, cells.sum()):
                raise ValueError(f"{name} needs one value or {cells.sum()}, got {np.size(part)}")
            values[cells] = part
        return values
