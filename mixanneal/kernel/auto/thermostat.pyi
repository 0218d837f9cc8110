from mixanneal.kernel.auto.chain import Chain

class Thermostat:
    def __init__(self, chain: Chain, cells: int) -> None: ...
