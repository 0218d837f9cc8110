from mixanneal.kernel.anneal import Chain
from mixanneal.kernel.core import Heuristic
from numpy.typing import ArrayLike

class EjectionChains(Heuristic):
    def __init__(
        self, chain: Chain, first: int, low: float, costs: ArrayLike, amounts: ArrayLike, base: ArrayLike
    ) -> None: ...
