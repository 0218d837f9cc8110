from collections.abc import Sequence
from enum import IntEnum
from typing import Any

from numpy.typing import NDArray

from mixanneal.kernel.compiled import CompiledEvaluator

class Form(IntEnum):
    WHOLE_NUMBER = 0
    REAL_NUMBER = 1
    VARYING_ARRAY = 2
    FIXED_ARRAY = 3

def fingerprint(cells: NDArray[Any]) -> int: ...

class CallingEvaluator(CompiledEvaluator):
    def __init__(self, links: Sequence[object], *arguments: object) -> None: ...
