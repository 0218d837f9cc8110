from collections.abc import Sequence

from mixanneal.kernel.anneal import Chain
from mixanneal.kernel.core import Heuristic
from mixanneal.kernel.scheduling import ActivityList
from numpy.typing import ArrayLike

class Dispatching(Heuristic):
    def __init__(self, activities: ActivityList, rules: Sequence[object]) -> None: ...

class Memetic(Heuristic):
    def __init__(self, chain: Chain, network: object, exact: bool, packed: object) -> None: ...

class ShopSearch(Heuristic):
    def __init__(
        self, chain: Chain, network: object, exact: bool, modes: object, machine_ready: ArrayLike
    ) -> None: ...
