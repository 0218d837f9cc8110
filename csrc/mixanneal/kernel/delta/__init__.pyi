from mixanneal.kernel.anneal import Chain, Neighbourhood, Screen
from mixanneal.kernel.evaluators import CompiledEvaluator
from numpy.typing import ArrayLike

class HeadsAndTails(Delta): ...

class DeltaEvaluator(CompiledEvaluator):
    delta: Delta
    constraints: ConstraintTable | None
    evaluates_all: bool
    def __init__(self, deltas: object, *arguments: object) -> None: ...

class ConstraintTable:
    complete: bool
    def __init__(self, data: object) -> None: ...

class GainTable(Delta): ...

class Delta:
    first: int
    count: int
    width: int
    def __init__(self, data: object) -> None: ...

class Tour(Delta):
    symmetric: bool

class Reinsert(Neighbourhood):
    def __init__(self, chain: Chain) -> None: ...

class DeltaScreen(Screen):
    def __init__(self, evaluator: DeltaEvaluator) -> None: ...

class TableChange(Neighbourhood):
    def __init__(self, chain: Chain, free: ArrayLike) -> None: ...

class TableSwap(Neighbourhood):
    def __init__(self, chain: Chain, name: str, free: ArrayLike, breadth: float) -> None: ...

class TwoOpt(Neighbourhood):
    def __init__(self, chain: Chain) -> None: ...

class OrOpt(Neighbourhood):
    def __init__(self, chain: Chain) -> None: ...
