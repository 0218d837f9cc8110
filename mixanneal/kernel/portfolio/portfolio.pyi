from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.method import Method
from mixanneal.kernel.portfolio.ground import Ground, Searcher

class Guest(Searcher):
    def __init__(self, ground: Ground, share: float, name: str, method: Method) -> None: ...

class Portfolio(Method):
    def __init__(
        self, ground: Ground, searchers: Iterable[Searcher], start: NDArray[np.float64] | None = None
    ) -> None: ...
