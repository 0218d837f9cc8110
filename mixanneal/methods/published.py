"""What the options of the five published methods share: declared checks, and values per variable."""

import math
import reprlib
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.core import CellKind, Method, Run, Space
from mixanneal.kernel.published import Walk
from mixanneal.kernel.variations import Variation
from mixanneal.methods import checks
from mixanneal.methods.base import MethodOptions
from mixanneal.problem.errors import did_you_mean

Check: TypeAlias = Callable[[str, Any], Any]
"""Takes an option's name and value, and returns the value in its plain form."""

PerVariable: TypeAlias = float | Sequence[float] | Mapping[str, float | Sequence[float]]
"""One value for all cells, one for each, or either of those by a variable's name."""

_LARGEST_COUNT = 2**62


def option(default: Any, check: Check) -> Any:
    """A field that passes through `check`. If its default is None, so may its value be."""
    return field(default=default, metadata={"check": check})


def count(least: int = 1, most: int = _LARGEST_COUNT) -> Check:
    def check(name: str, value: Any) -> int:
        if checks.whole(name, value, least) > most:
            raise ValueError(f"{name} must be at most {most}, got {value!r}")
        return int(value)

    return check


def within(low: float, high: float = math.inf, *, from_low: bool = False) -> Check:
    """Strictly between the two, unless `from_low` admits the lower."""

    def check(name: str, value: Any) -> float:
        number = checks.number(name, value)
        if not (low < number < high or (from_low and number == low)):
            above = f"at least {low:g}" if from_low else f"above {low:g}"
            wanted = [above] * (low > -math.inf) + ["finite" if high == math.inf else f"below {high:g}"]
            raise ValueError(f"{name} must be {' and '.join(wanted)}, got {value!r}")
        return number

    return check


positive = within(0)
not_negative = within(0, from_low=True)
finite = within(-math.inf)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be true or false, got {value!r}")
    return bool(value)


def function(name: str, value: Any) -> Any:
    if not callable(value):
        raise TypeError(f"{name} must be a function, got {reprlib.repr(value)}")
    return value


def one_of(*words: str) -> Check:
    def check(name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in words:
            hint = did_you_mean(str(value), words) or f"the choices are: {', '.join(words)}"
            raise ValueError(f"{name} cannot be {value!r}; {hint}")
        return value

    return check


def per_variable(check_one: Check) -> Check:
    def check_cells(name: str, value: Any) -> Any:
        if isinstance(value, list | tuple | np.ndarray):
            return tuple(check_one(name, each) for each in np.array(value, object).ravel())
        return check_one(name, value)

    def check(name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: check_cells(f"{name}[{key!r}]", each) for key, each in value.items()}
        return check_cells(name, value)

    return check


@dataclass(frozen=True, kw_only=True)
class Published(MethodOptions):
    """A method that the kernel runs as a Walk."""

    walk: ClassVar[type[Walk]]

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
        """What the kernel needs besides the options as they stand, or in their place."""

    def build(self, run: Run, start: NDArray[np.float64] | None, variations: Sequence[Variation]) -> Method:
        space = run.evaluator.space
        lower, upper = space.bounds()
        for block in space.blocks:
            cells = slice(block.first, block.first + math.prod(block.shape))
            if not variations and block.kind == CellKind.PLACE and np.any(lower[cells] < upper[cells]):
                raise ValueError(
                    f"{self.name} moves each value on its own, which would break the permutation "
                    f"{block.name!r}; give it moves, or use 'auto', which swaps, inserts and reverses"
                )
        return self.walk(run, start, vars(self) | self._derived(space) | {"variations": variations})

    def details(self, chain: Method, factor: float) -> dict[str, Any]:
        assert isinstance(chain, Walk)
        return chain.report(factor) | {"moves": chain.move_counts(self.name)}

    def _per_cell(self, name: str, space: Space) -> NDArray[np.float64]:
        """An option of the kind PerVariable. Variables that it does not name get its default."""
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
