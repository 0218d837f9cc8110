from collections.abc import Sequence

from numpy.typing import ArrayLike

from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.neighbourhood import Neighbourhood

class Exchange(Neighbourhood):
    def __init__(self, chain: Chain, orders: Sequence[ArrayLike]) -> None: ...

class Insert(Neighbourhood):
    def __init__(self, chain: Chain, orders: Sequence[ArrayLike]) -> None: ...

class Reverse(Neighbourhood):
    def __init__(self, chain: Chain, orders: Sequence[ArrayLike]) -> None: ...
