from collections.abc import Sequence

from mixanneal.kernel.anneal import Annealer, Chain
from mixanneal.kernel.core import Method
from mixanneal.kernel.scheduling import ActivityList
from numpy.typing import ArrayLike

class MakespanSearch: ...

class Memetic(MakespanSearch):
    def __init__(self, chain: Chain, network: object, packed: object) -> None: ...

class Scheduler(Method):
    def __init__(
        self,
        planner: ActivityList,
        openings: Sequence[object],
        annealer: Annealer,
        search: MakespanSearch | None,
        exact: bool,
    ) -> None: ...

class ShopSearch(MakespanSearch):
    def __init__(self, chain: Chain, network: object, modes: object, machine_ready: ArrayLike) -> None: ...
