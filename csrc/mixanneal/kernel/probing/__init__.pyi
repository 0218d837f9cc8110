from collections.abc import Iterable

from mixanneal.kernel.anneal import Chain, Neighbourhood
from mixanneal.kernel.core import Heuristic

class ObjectiveProbing(Heuristic):
    def __init__(self, chain: Chain, neighbourhoods: Iterable[Neighbourhood], caps: object) -> None: ...
