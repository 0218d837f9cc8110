"""What a search needs to know of the thing that it searches."""

import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.core import Evaluator, Halt, Run, Space
from mixanneal.kernel.variations import Variation
from mixanneal.runtime.result import Effort, Result

if TYPE_CHECKING:
    from mixanneal.kernel.core import Score

Point: TypeAlias = NDArray[np.float64]
Caller: TypeAlias = Callable[[Point], tuple[list[Any], Halt]]
"""Calls a function for each row of an array, or for the first few and says what stopped it."""
ResultT = TypeVar("ResultT", bound=Result)


class Identity(NamedTuple):
    """What tells a checkpoint's subject from another."""

    data: str
    """The same in every release."""
    model: str
    """Of all else that can be seen of it, as this build holds that."""
    is_complete: bool
    """False if it calls functions, of which nothing can be seen."""


class SearchProblem(ABC, Generic[ResultT]):
    """A compiled model or a plain function, as the driver sees it. Pickling sends it to other processes."""

    space: Space
    calls_python: bool
    is_plain_function: bool = False
    factors: tuple[float, ...]
    """By rank: the user's objective is this times the kernel's."""
    start: Point | None = None
    """Within the space, with NaN in the cells that the user left open."""
    declared_moves: tuple[str, ...] = ()

    @abstractmethod
    def evaluator(self) -> Evaluator:
        """A new one, for one chain."""

    @abstractmethod
    def result(self, point: Point, score: "Score", effort: Effort) -> ResultT:
        """A point in the user's terms. Pass the effort on as `**vars(effort)`."""

    @abstractmethod
    def identity(self) -> Identity: ...

    @abstractmethod
    def plain_values(self, point: Point) -> dict[str, Any]:
        """A point in the user's terms, as lists and numbers that JSON can hold."""

    @abstractmethod
    def point_of(self, values: dict[str, Any]) -> Point:
        """The reverse, or a ValueError."""

    def called(self, point: Point) -> Any:
        """What a plain function returns there."""
        raise NotImplementedError

    def in_blocks(self, caller: Caller) -> Self:
        """The same plain function, with an evaluator that can rank a block of points."""
        raise NotImplementedError

    def declared_move(self, name: str, run: Run) -> Variation:
        """One of `declared_moves`, for a run on one of this subject's evaluators."""
        raise KeyError(name)

    def for_move(self, point: Point, steps: Point) -> tuple[Any, Any]:
        """The `x` and `rf` of a Python variation function."""
        return point, steps

    def from_move(self, returned: Any, point: Point) -> Point | str:
        """The point that such a function returned, or what is wrong with it. It need not lie in the space."""
        varied = np.asarray(returned)
        if varied.size != point.size or varied.dtype.kind not in "biuf":
            raise TypeError(f"it must return {point.size} number(s), got {reprlib.repr(returned)}")
        return varied

    def result_seconds(self) -> float:
        """About how long `result` takes, so that a time limit can leave room for it."""
        return 0.0
