import numpy as np
from numpy.typing import NDArray

from mixanneal.compiler.scheduling.schedule import Schedule
from mixanneal.kernel.evaluator import Evaluator

class Tasks:
    def __init__(self, evaluator: Evaluator, schedule: Schedule, sequences: NDArray[np.bool_]) -> None: ...
    def current_attributes(self) -> NDArray[np.int64]: ...
