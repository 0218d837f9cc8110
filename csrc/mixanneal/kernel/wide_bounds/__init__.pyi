from collections.abc import Callable

import numpy as np
from mixanneal.kernel.core import Method, Run
from numpy.typing import NDArray

class Windows(Method):
    def __init__(
        self,
        run: Run,
        build: Callable[[NDArray[np.float64] | None], Method],
        cells: NDArray[np.intp],
        start: NDArray[np.float64] | None = None,
    ) -> None: ...
