from mixanneal.kernel.anneal import Chain, Neighbourhood, Rival

class Rebuild(Neighbourhood):
    def __init__(self, chain: Chain, model: object) -> None: ...

class AugmentedLagrangian(Rival):
    def __init__(self, chain: Chain, model: object) -> None: ...
