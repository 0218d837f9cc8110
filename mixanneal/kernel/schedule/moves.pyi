from numpy.typing import ArrayLike

from mixanneal.compiler.scheduling.schedule import Landmarks
from mixanneal.kernel.auto.neighbourhood import Neighbourhood
from mixanneal.kernel.schedule.planner import Planner
from mixanneal.search.scheduling.modes import Modes

class Reorder(Neighbourhood):
    def __init__(self, planner: Planner) -> None: ...

class Unblock(Neighbourhood):
    def __init__(self, planner: Planner, due: ArrayLike) -> None: ...

class Rush(Neighbourhood):
    def __init__(self, planner: Planner, due: ArrayLike) -> None: ...

class Retime(Neighbourhood):
    def __init__(self, planner: Planner, landmarks: Landmarks, grain: int) -> None: ...

class Reassign(Neighbourhood):
    def __init__(self, planner: Planner, due: ArrayLike, modes: Modes) -> None: ...

class Retimed(Neighbourhood):
    def __init__(self, planner: Planner, inner: Neighbourhood) -> None: ...
