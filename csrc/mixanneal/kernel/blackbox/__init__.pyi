from collections.abc import Callable, Iterable

import numpy as np
from mixanneal.kernel.core import Heuristic, Method, Run
from numpy.typing import NDArray

class Multistart(BlackBoxHeuristic):
    def __init__(self, box: BlackBox, share: float, has_start: bool) -> None: ...

class BasinHopping(BlackBoxHeuristic):
    def __init__(self, box: BlackBox, share: float) -> None: ...

class CmaEs(BlackBoxHeuristic):
    def __init__(self, box: BlackBox, share: float, near: bool) -> None: ...

class BlackBox:
    run: Run
    size: int
    def __init__(self, run: Run, polish: bool = True) -> None: ...

class BlackBoxHeuristic(Heuristic): ...

class CoordinateSearch(BlackBoxHeuristic):
    def __init__(self, box: BlackBox, share: float) -> None: ...

class EmbeddedMethod(BlackBoxHeuristic):
    def __init__(self, box: BlackBox, share: float, name: str, method: Method) -> None: ...

class BlackBoxSearch(Method):
    def __init__(
        self,
        box: BlackBox,
        heuristics: Iterable[BlackBoxHeuristic],
        start: NDArray[np.float64] | None = None,
    ) -> None: ...

class CachedSearch(Method):
    def __init__(self, run: Run, build: Callable[[Run], Method], embedded: bool = False) -> None: ...

class OnePlusOneEs(BlackBoxHeuristic):
    def __init__(self, box: BlackBox, share: float) -> None: ...
