from collections.abc import Sequence

import numpy as np
from mixanneal.kernel.anneal import Chain, Neighbourhood, TargetAcceptance
from mixanneal.kernel.core import Evaluator, Heuristic
from numpy.typing import ArrayLike, NDArray

class Reorder(Neighbourhood):
    def __init__(self, activities: ActivityList) -> None: ...

class Unblock(Neighbourhood):
    def __init__(self, activities: ActivityList, due: ArrayLike) -> None: ...

class Rush(Neighbourhood):
    def __init__(self, activities: ActivityList, due: ArrayLike) -> None: ...

class Retime(Neighbourhood):
    def __init__(self, activities: ActivityList, landmarks: object, grain: int) -> None: ...

class Stretch(Neighbourhood):
    def __init__(self, activities: ActivityList, landmarks: object, grain: int) -> None: ...

class Reassign(Neighbourhood):
    def __init__(self, activities: ActivityList, due: ArrayLike, modes: object) -> None: ...

class Retimed(Neighbourhood):
    def __init__(self, activities: ActivityList, inner: Neighbourhood) -> None: ...

class ActivityList:
    acceptance: TargetAcceptance
    def __init__(
        self, chain: Chain, tasks: Tasks, waits: bool, groups: ArrayLike, stretches: bool
    ) -> None: ...

class Tasks:
    def __init__(self, evaluator: Evaluator, schedule: object, sequences: NDArray[np.bool_]) -> None: ...
    def current_attributes(self) -> NDArray[np.int64]: ...

class Dispatching(Heuristic):
    def __init__(self, activities: ActivityList, rules: Sequence[object]) -> None: ...
