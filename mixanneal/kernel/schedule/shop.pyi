from numpy.typing import ArrayLike

from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.schedule.makespan import MakespanSearch
from mixanneal.search.scheduling.modes import Modes
from mixanneal.search.scheduling.network import Network

class ShopSearch(MakespanSearch):
    def __init__(self, chain: Chain, network: Network, modes: Modes, machine_ready: ArrayLike) -> None: ...
