from numpy.typing import ArrayLike

from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.neighbourhood import Neighbourhood

class TableChange(Neighbourhood):
    def __init__(self, chain: Chain, free: ArrayLike) -> None: ...

class TableSwap(Neighbourhood):
    def __init__(self, chain: Chain, name: str, free: ArrayLike, breadth: float) -> None: ...
