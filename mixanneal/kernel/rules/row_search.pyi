from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.neighbourhood import Neighbourhood
from mixanneal.kernel.auto.rival import Rival

class Rebuild(Neighbourhood):
    def __init__(self, chain: Chain, model: object) -> None: ...

class Relaxation(Rival):
    def __init__(self, chain: Chain, model: object) -> None: ...
