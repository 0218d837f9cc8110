from collections.abc import Callable
from enum import IntEnum

from mixanneal.kernel.run import Run
from mixanneal.kernel.variations.variation import Variation

MOST_PASSES: int

class Outcome(IntEnum):
    DONE = 0
    UNDEFINED = 1
    ENDLESS = 2

class CompiledVariation(Variation):
    def __init__(self, run: Run, name: str, fault: Callable[[str], Exception], address: int) -> None: ...
