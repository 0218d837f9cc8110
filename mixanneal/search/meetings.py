"""How chains cooperate: at set points, those that have fallen behind go on from the leader's state.

Under an evaluation budget the points are counts of evaluations, so that load cannot change the outcome.
"""

import math
from dataclasses import replace

import numpy as np

from mixanneal.kernel.run import Halt
from mixanneal.search.worker import Job, Report, standing

MEETINGS = 64
LEAST_EVALUATIONS = 50_000
"""Between two meetings. Fewer would not repay the waiting and the copying."""


class Meetings:
    def __init__(self, job: Job, time_limit: float, least_seconds: float) -> None:
        budget = job.budget(0)
        self._counted = budget is not None
        if job.workers == 1 or not job.method.cooperates:
            self._interval = math.inf
        elif budget is not None:
            self._interval = max(budget // MEETINGS, LEAST_EVALUATIONS)
        else:
            self._interval = max(time_limit / MEETINGS, least_seconds)
        self.mark: float = self._interval
        """Of the next meeting, in evaluations or in seconds."""

    @property
    def evaluations(self) -> float:
        return self.mark if self._counted else math.inf

    @property
    def seconds(self) -> float:
        return math.inf if self._counted else self.mark

    def has_arrived(self, report: Report) -> bool:
        return self._position(report) >= self.mark

    def hold(self, reports: dict[int, Report]) -> dict[int, Report]:
        """Once all chains have arrived or halted: the new reports of those that follow the leader."""
        running = {number: report for number, report in reports.items() if report.halt == Halt.RUNNING}
        leader = min(running.values(), key=lambda report: standing(report.score))
        # A best that was found long ago says nothing of where a chain is now.
        is_gaining = 1 - leader.best_evaluation / leader.evaluations <= self._interval / self._position(
            leader
        )
        behind = {
            number: report
            for number, report in running.items()
            if is_gaining and standing(leader.score) < standing(report.score)
        }
        if self._counted and any(report.evaluations < leader.evaluations for report in behind.values()):
            self.mark = leader.evaluations  # they would skip evaluations of their budget
            return {}
        self.mark = (self._position(leader) // self._interval + 1) * self._interval
        return {number: _following(report, leader) for number, report in behind.items()}

    def _position(self, report: Report) -> float:
        return report.evaluations if self._counted else report.seconds


def _following(follower: Report, leader: Report) -> Report:
    """It keeps its own random numbers. Its count never goes back, since the leader's plans refer to that."""
    assert follower.state is not None
    assert leader.state is not None
    evaluations = max(follower.evaluations, leader.evaluations)
    own = {"run/random": follower.state["run/random"], "run/evaluations": np.int64(evaluations).tobytes()}
    return replace(leader, evaluations=evaluations, state=leader.state | own)
