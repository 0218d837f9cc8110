from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.run import Run
from mixanneal.kernel.variations.variation import Variation

class PythonVariation(Variation):
    def __init__(
        self,
        run: Run,
        name: str,
        fault: Callable[[str], Exception],
        vary: Callable[[NDArray[np.float64], NDArray[np.float64], float, int], NDArray[np.float64] | str],
    ) -> None: ...
