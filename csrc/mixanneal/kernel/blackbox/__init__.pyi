from collections.abc import Callable, Iterable

import numpy as np
from mixanneal.kernel.core import Method, Run
from numpy.typing import NDArray

class Restarts(Searcher):
    def __init__(self, ground: Ground, share: float, has_start: bool) -> None: ...

class BasinHopping(Searcher):
    def __init__(self, ground: Ground, share: float) -> None: ...

class CmaEs(Searcher):
    def __init__(self, ground: Ground, share: float, near: bool) -> None: ...

class Ground:
    run: Run
    size: int
    def __init__(self, run: Run, polish: bool = True) -> None: ...

class Searcher:
    name: str

class CoordinateSearch(Searcher):
    def __init__(self, ground: Ground, share: float) -> None: ...

class Guest(Searcher):
    def __init__(self, ground: Ground, share: float, name: str, method: Method) -> None: ...

class Portfolio(Method):
    def __init__(
        self, ground: Ground, searchers: Iterable[Searcher], start: NDArray[np.float64] | None = None
    ) -> None: ...

class Relayed(Method):
    def __init__(self, run: Run, build: Callable[[Run], Method], guest: bool = False) -> None: ...

class OnePlusOneEs(Searcher):
    def __init__(self, ground: Ground, share: float) -> None: ...
