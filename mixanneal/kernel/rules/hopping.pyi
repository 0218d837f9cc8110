from numpy.typing import ArrayLike

from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.rival import Rival

class Hopping(Rival):
    def __init__(self, chain: Chain, rule: ArrayLike, cell: ArrayLike, seeds: ArrayLike) -> None: ...
