from collections.abc import Callable, Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.evaluator import Evaluator, Memory, Score

TRACE_COLUMNS: tuple[str, ...]

class Halt(IntEnum):
    RUNNING = 0
    CONVERGED = 1
    TARGET = 2
    TIME_LIMIT = 3
    MAX_EVALUATIONS = 4
    CANCELLED = 5

class Run:
    evaluator: Evaluator
    max_evaluations: int
    time_limit: float
    halt: Halt
    evaluations: int
    seconds: float
    temperature: float
    accepted: int
    best_evaluation: int
    def __init__(
        self,
        evaluator: Evaluator,
        seed: int,
        max_evaluations: int | None = None,
        time_limit: float | None = None,
        target: Sequence[float] = (),
        watcher: Callable[[Run], bool] | None = None,
    ) -> None: ...
    def memory(self) -> Memory: ...
    def set_clock(self, seconds: float) -> None: ...
    def price_only(self, point: NDArray[np.float64]) -> None: ...
    def best_so_far(self) -> tuple[NDArray[np.float64], Score]: ...
    def trace(self) -> NDArray[np.float64]: ...
