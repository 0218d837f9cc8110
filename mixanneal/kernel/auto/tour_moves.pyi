from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.neighbourhood import Neighbourhood

class NearReverse(Neighbourhood):
    def __init__(self, chain: Chain) -> None: ...

class NearShift(Neighbourhood):
    def __init__(self, chain: Chain) -> None: ...
