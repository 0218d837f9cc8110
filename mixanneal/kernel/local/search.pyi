import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.run import Run

class LocalSearch:
    size: int
    def __init__(self, run: Run) -> None: ...
    def search_from(self, point: NDArray[np.float64], smooth: bool, max_iterations: int) -> None: ...
