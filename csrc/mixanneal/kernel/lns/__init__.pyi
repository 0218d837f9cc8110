from mixanneal.kernel.core import Heuristic, Run

class MipLns(Heuristic):
    def __init__(
        self, run: Run, program: object, scaled: object, capacity: int, shares: tuple[float, float]
    ) -> None: ...
