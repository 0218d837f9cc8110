from collections.abc import Sequence

from mixanneal.kernel.auto.annealer import Annealer
from mixanneal.kernel.method import Method
from mixanneal.kernel.schedule.makespan import MakespanSearch
from mixanneal.kernel.schedule.planner import Planner
from mixanneal.search.scheduling.openings import Opening

class Scheduler(Method):
    def __init__(
        self,
        planner: Planner,
        openings: Sequence[Opening],
        annealer: Annealer,
        search: MakespanSearch | None,
        exact: bool,
    ) -> None: ...
