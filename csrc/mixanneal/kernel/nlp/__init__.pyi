import numpy as np
from mixanneal.kernel.core import Run
from numpy.typing import NDArray

class LocalSearch:
    size: int
    def __init__(self, run: Run) -> None: ...
    def search_from(self, point: NDArray[np.float64], smooth: bool, max_iterations: int) -> None: ...
