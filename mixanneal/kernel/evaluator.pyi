from typing import Any, NotRequired, TypeAlias, TypedDict, type_check_only

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mixanneal.kernel.space import Space

Memory: TypeAlias = dict[str, NDArray[Any] | memoryview]

@type_check_only
class Score(TypedDict):
    undefined: int
    broken: int
    violation: float
    penalty: float
    objective: list[float]
    memos: NotRequired[list[NDArray[np.int64]]]

class Evaluator:
    space: Space
    ranks: int
    calls_python: bool
    work: int
    rule_count: int
    rule_starts: tuple[int, ...]
    has_gradient: bool
    def memory(self) -> Memory: ...

class Probe:
    def __init__(self, evaluator: Evaluator, point: ArrayLike) -> None: ...
    def propose(self, cells: ArrayLike, values: ArrayLike) -> None: ...
    def commit(self) -> None: ...
    def revert(self) -> None: ...
    def point(self) -> NDArray[np.float64]: ...
    def violations(self) -> NDArray[np.float64]: ...
    def score(self) -> Score: ...
    def gradient(self, rank: int = 0) -> NDArray[np.float64] | None: ...
