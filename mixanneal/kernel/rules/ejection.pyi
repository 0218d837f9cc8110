from numpy.typing import ArrayLike

from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.rival import Rival

class Ejection(Rival):
    def __init__(
        self, chain: Chain, first: int, low: float, costs: ArrayLike, amounts: ArrayLike, base: ArrayLike
    ) -> None: ...
