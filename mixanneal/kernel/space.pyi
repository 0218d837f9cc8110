from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

class CellKind(IntEnum):
    REAL = 0
    INTEGER = 1
    CHOICE = 2
    PLACE = 3

class Block(NamedTuple):
    name: str
    kind: CellKind
    first: int
    shape: tuple[int, ...]

class Space:
    size: int
    blocks: tuple[Block, ...]
    def __init__(self, blocks: Iterable[Block], lower: ArrayLike, upper: ArrayLike) -> None: ...
    def bounds(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    def kinds(self) -> NDArray[np.int32]: ...
    def check(self, point: NDArray[np.float64]) -> None: ...
