from mixanneal.kernel.anneal import Chain, Rival
from numpy.typing import ArrayLike

class EjectionChains(Rival):
    def __init__(
        self, chain: Chain, first: int, low: float, costs: ArrayLike, amounts: ArrayLike, base: ArrayLike
    ) -> None: ...
