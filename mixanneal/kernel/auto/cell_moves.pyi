from numpy.typing import ArrayLike

from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.neighbourhood import Neighbourhood

class Change(Neighbourhood):
    def __init__(self, chain: Chain, free: ArrayLike) -> None: ...

class Step(Neighbourhood):
    def __init__(self, chain: Chain, free: ArrayLike) -> None: ...

class Swap(Neighbourhood):
    def __init__(self, chain: Chain, free: ArrayLike) -> None: ...

class Nudge(Neighbourhood):
    def __init__(self, chain: Chain, free: ArrayLike) -> None: ...

class Jump(Neighbourhood):
    def __init__(self, chain: Chain, free: ArrayLike, nudge: Nudge) -> None: ...

class Several(Neighbourhood):
    def __init__(self, chain: Chain, free: ArrayLike, nudge: Nudge | None) -> None: ...
