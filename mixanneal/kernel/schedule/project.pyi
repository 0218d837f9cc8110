from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.schedule.makespan import MakespanSearch
from mixanneal.search.scheduling.makespan import Packed
from mixanneal.search.scheduling.network import Network

class ProjectSearch(MakespanSearch):
    def __init__(self, chain: Chain, network: Network, packed: Packed) -> None: ...
