from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.improver import Improver

class Diving(Improver):
    def __init__(
        self, chain: Chain, program: object, scaled: object, capacity: int, shares: tuple[float, float]
    ) -> None: ...
