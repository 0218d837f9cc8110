"""What a search needs to know of the thing that it searches."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.evaluator import Evaluator
from mixanneal.search.result import Effort, Result

if TYPE_CHECKING:
    from mixanneal.kernel.evaluator import Score

Point: TypeAlias = NDArray[np.float64]
ResultT = TypeVar("ResultT", bound=Result)


class Subject(ABC, Generic[ResultT]):
    """A compiled model or a plain function, as the driver sees it."""

    factors: tuple[float, ...]
    """By rank: the user's objective is this times the kernel's."""
    start: Point | None = None
    """Within the space, with NaN in the cells that the user left open."""

    @abstractmethod
    def evaluator(self) -> Evaluator:
        """A new one, for one chain."""

    @abstractmethod
    def result(self, point: Point, score: "Score", effort: Effort) -> ResultT:
        """A point in the user's terms. Pass the effort on as `**vars(effort)`."""

    def result_seconds(self) -> float:
        """About how long `result` takes, so that a time limit can leave room for it."""
        return 0.0
