from collections.abc import Iterable

from mixanneal.kernel.anneal import Chain, Improver, Neighbourhood

class ObjectiveProbing(Improver):
    def __init__(
        self, host: Chain, chain: Chain, neighbourhoods: Iterable[Neighbourhood], caps: object
    ) -> None: ...
