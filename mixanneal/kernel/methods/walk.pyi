from typing import Any

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.method import Method
from mixanneal.kernel.run import Run

SOURCES: tuple[str, ...]

class Walk(Method):
    def __init__(self, run: Run, start: NDArray[np.float64] | None, options: dict[str, Any]) -> None: ...
    def move_counts(self, own_name: str) -> dict[str, dict[str, int]]: ...
    def report(self, factor: float) -> dict[str, Any]: ...
