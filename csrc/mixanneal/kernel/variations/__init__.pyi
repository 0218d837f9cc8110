from collections.abc import Callable
from enum import IntEnum

import numpy as np
from mixanneal.kernel.core import Run
from numpy.typing import NDArray

class Variation:
    name: str
    def candidate(self) -> dict[int, float]: ...
    def check_was_valid(self) -> None: ...

MOST_PASSES: int

class Outcome(IntEnum):
    DONE = 0
    UNDEFINED = 1
    ENDLESS = 2

class CompiledVariation(Variation):
    def __init__(self, run: Run, name: str, fault: Callable[[str], Exception], address: int) -> None: ...

class PythonVariation(Variation):
    def __init__(
        self,
        run: Run,
        name: str,
        fault: Callable[[str], Exception],
        vary: Callable[[NDArray[np.float64], NDArray[np.float64], float, int], NDArray[np.float64] | str],
    ) -> None: ...
