from numpy.typing import ArrayLike

from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.thermostat import Thermostat
from mixanneal.kernel.schedule.tasks import Tasks

class Planner:
    thermostat: Thermostat
    def __init__(self, chain: Chain, tasks: Tasks, waits: bool, groups: ArrayLike) -> None: ...
