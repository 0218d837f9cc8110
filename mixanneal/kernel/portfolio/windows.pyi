from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.method import Method
from mixanneal.kernel.run import Run

class Windows(Method):
    def __init__(
        self,
        run: Run,
        build: Callable[[NDArray[np.float64] | None], Method],
        cells: NDArray[np.intp],
        start: NDArray[np.float64] | None = None,
    ) -> None: ...
