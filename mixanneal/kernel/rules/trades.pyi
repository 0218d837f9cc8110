from collections.abc import Sequence

from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.neighbourhood import Neighbourhood
from mixanneal.kernel.space import Block

class Trade(Neighbourhood):
    def __init__(self, chain: Chain, blocks: Sequence[Block]) -> None: ...

class Transfer(Trade):
    def __init__(self, chain: Chain, block: Block) -> None: ...
