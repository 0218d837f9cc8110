"""The progress of a search, which the driver updates and a checkpoint saves."""

from dataclasses import dataclass, field
from typing import Generic

from mixanneal.kernel.core import Halt, score_key
from mixanneal.runtime.result import Effort, Stop
from mixanneal.runtime.search_problem import ResultT
from mixanneal.runtime.worker import ChainReport, ChainState, Job


@dataclass(kw_only=True)
class SearchState(Generic[ResultT]):
    job: Job[ResultT]
    seed: int
    """The seed that the user sees. A resumed job may run on another."""
    earlier_best: ChainReport | None = None
    """The best point of the earlier calls that a checkpoint records."""
    extra_evaluations: int = 0
    """What to add to the chains' own counts: earlier calls' evaluations, less those copied from a leader."""
    time_limit: float | None = None
    """The end of the search on its own clock, which runs on across resumed calls. None before the start."""
    clock: float = 0.0
    """The reading of that clock when the state was saved."""
    next_sync: float | None = None
    """The next synchronisation point, in evaluations or in seconds."""
    reports: dict[int, ChainReport] = field(default_factory=dict)
    """Each chain's latest report."""
    chain_states: dict[int, ChainState] = field(default_factory=dict)
    """Each chain's latest state from which it can resume exactly."""

    def record(self, chain: int, report: ChainReport) -> None:
        if report.best_evaluation:
            self.reports[chain] = report
        if report.state is not None and report.halt != Halt.CANCELLED:
            self.chain_states[chain] = report.state

    def effort(self, stop: Stop | None) -> Effort:
        evaluations = self.extra_evaluations + sum(report.evaluations for report in self.reports.values())
        return Effort(evaluations=evaluations, seed=self.seed, stop=stop, method=self.job.method.name)

    def winner(self) -> int:
        """The chain that met the goal in the fewest evaluations, or else the one with the best point."""
        reports = self.reports
        if finishers := [chain for chain in sorted(reports) if reports[chain].met_goal]:
            return min(finishers, key=lambda chain: reports[chain].evaluations)
        return min(sorted(reports), key=lambda chain: score_key(reports[chain].score))
