from mixanneal.kernel.anneal import Chain, Rival
from numpy.typing import ArrayLike

class MixedBasinHopping(Rival):
    def __init__(self, chain: Chain, rule: ArrayLike, cell: ArrayLike, seeds: ArrayLike) -> None: ...
