from collections.abc import Iterable

from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.improver import Improver
from mixanneal.kernel.auto.neighbourhood import Neighbourhood

class Squeeze(Improver):
    def __init__(
        self, host: Chain, chain: Chain, neighbourhoods: Iterable[Neighbourhood], dials: object
    ) -> None: ...
