"""How far a search has come: what the driver keeps up, and a checkpoint saves."""

from dataclasses import dataclass, field

from mixanneal.kernel.core import Halt
from mixanneal.runtime.worker import Job, Report, State, standing


@dataclass(kw_only=True)
class SearchState:
    job: Job
    seed: int
    """As the user knows it."""
    earlier: Report | None = None
    """The best point of earlier calls."""
    carried: int = 0
    """Evaluations that the chains' own counts leave out, less those that they count twice."""
    time_limit: float | None = None
    """On the search's clock. None until that has started."""
    clock: float = 0.0
    """When it was saved."""
    mark: float | None = None
    """Of the next meeting."""
    reports: dict[int, Report] = field(default_factory=dict)
    """The latest of each chain."""
    states: dict[int, State] = field(default_factory=dict)
    """The latest of each chain from which it goes on as if it had never stopped."""

    def note(self, number: int, report: Report) -> None:
        if report.best_evaluation:
            self.reports[number] = report
        if report.state is not None and report.halt != Halt.CANCELLED:
            self.states[number] = report.state

    @property
    def evaluations(self) -> int:
        return self.carried + sum(report.evaluations for report in self.reports.values())

    def winner(self) -> int:
        """The chain that met the goal in the fewest evaluations, or else the one with the best point."""
        reports = self.reports
        if finishers := [number for number in sorted(reports) if reports[number].met_goal]:
            return min(finishers, key=lambda number: reports[number].evaluations)
        return min(sorted(reports), key=lambda number: standing(reports[number].score))
