from numpy.typing import ArrayLike

from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.neighbourhood import Neighbourhood

class Mend(Neighbourhood):
    def __init__(self, chain: Chain, rule: ArrayLike, cell: ArrayLike) -> None: ...

class Aim(Neighbourhood):
    def __init__(self, chain: Chain, rule: ArrayLike, cell: ArrayLike) -> None: ...
