from collections.abc import Sequence

from mixanneal.kernel.anneal import Chain, Neighbourhood
from mixanneal.kernel.core import Block
from numpy.typing import ArrayLike

class Repair(Neighbourhood):
    def __init__(self, chain: Chain, rule: ArrayLike, cell: ArrayLike) -> None: ...

class FocusedRepair(Neighbourhood):
    def __init__(self, chain: Chain, rule: ArrayLike, cell: ArrayLike) -> None: ...

class Trade(Neighbourhood):
    def __init__(self, chain: Chain, blocks: Sequence[Block]) -> None: ...

class Transfer(Trade):
    def __init__(self, chain: Chain, block: Block) -> None: ...
