from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.neighbourhood import Neighbourhood

class Reinsert(Neighbourhood):
    def __init__(self, chain: Chain) -> None: ...
