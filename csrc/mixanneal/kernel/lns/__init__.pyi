from mixanneal.kernel.anneal import Chain, Improver

class MipLns(Improver):
    def __init__(
        self, chain: Chain, program: object, scaled: object, capacity: int, shares: tuple[float, float]
    ) -> None: ...
