from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.neighbourhood import Neighbourhood
from mixanneal.kernel.space import Block

class BlockChange(Neighbourhood):
    def __init__(self, chain: Chain, block: Block) -> None: ...

class BlockSwap(Neighbourhood):
    def __init__(self, chain: Chain, block: Block) -> None: ...
