from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.improver import Improver
from mixanneal.kernel.auto.neighbourhood import Neighbourhood
from mixanneal.kernel.auto.rival import Rival
from mixanneal.kernel.auto.thermostat import Thermostat
from mixanneal.kernel.method import Method

class Annealer(Method):
    def __init__(
        self,
        chain: Chain,
        neighbourhoods: Iterable[Neighbourhood],
        start: NDArray[np.float64] | None = None,
        polish: bool = True,
        scatters: bool = True,
        rival: Rival | None = None,
        improver: Improver | None = None,
        thermostat: Thermostat | None = None,
    ) -> None: ...
    @property
    def is_unlimited(self) -> bool: ...
