from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.neighbourhood import Neighbourhood
from mixanneal.kernel.variations.variation import Variation

class UserMove(Neighbourhood):
    def __init__(self, chain: Chain, variation: Variation, name: str) -> None: ...
