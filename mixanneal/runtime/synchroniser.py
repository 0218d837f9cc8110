"""How chains cooperate: at set points, those that have fallen behind go on from the leader's state.

Under an evaluation budget the points are counts of evaluations, so that load cannot change the outcome.
"""

import math
from dataclasses import replace

import numpy as np

from mixanneal.kernel.core import CellKind, Halt
from mixanneal.runtime.worker import Job, Report, standing

MEETINGS = 512
LEAST_SECONDS = 0.05
"""Between two meetings, each of which keeps the chains waiting for a millisecond or two."""
_LARGE_STATE = 500_000
"""Bytes. A larger one takes longer to copy, so meetings are further apart."""
_WORK_PER_SECOND = 1e9
_WORK_PER_EVALUATION = 10
"""Beside the evaluator's. These two estimate time from counts, where the clock must have no say."""
_FIRST_GUESS = 1000
"""Of the evaluator's work per evaluation."""


class Synchroniser:
    def __init__(self, job: Job, time_limit: float, round_trip: float) -> None:
        """`round_trip` is the least time for which it is worth sending a chain to its worker."""
        budget, space = job.budget(0), job.subject.space
        self._counted, self._round_trip = budget is not None, round_trip
        # A local search, or a slow function, makes steps so long that the others would wait for them.
        has_long_steps = job.subject.calls_python or CellKind.REAL in space.kinds()
        meets = job.workers > 1 and job.method.cooperates and not has_long_steps
        self._share = (budget or time_limit) / MEETINGS if meets else math.inf
        self.mark = self._interval(_FIRST_GUESS, 0)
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
        assert leader.state is not None
        interval = self._interval(leader.work / leader.evaluations, sum(map(len, leader.state.values())))
        # A best that was found long ago says nothing of where a chain is now.
        is_gaining = 1 - leader.best_evaluation / leader.evaluations <= interval / self._position(leader)
        behind = {
            number: report
            for number, report in running.items()
            if is_gaining and standing(leader.score) < standing(report.score)
        }
        if self._counted and any(report.evaluations < leader.evaluations for report in behind.values()):
            self.mark = leader.evaluations  # they would skip evaluations of their budget
            return {}
        self.mark = self._position(leader) + interval
        return {number: _following(report, leader) for number, report in behind.items()}

    def _interval(self, work: float, size: int) -> float:
        seconds = LEAST_SECONDS * max(1, size / _LARGE_STATE)
        if self._counted:
            return max(self._share, seconds * _WORK_PER_SECOND / (work + _WORK_PER_EVALUATION))
        return max(self._share, seconds, self._round_trip)

    def _position(self, report: Report) -> float:
        return report.evaluations if self._counted else report.seconds


def _following(follower: Report, leader: Report) -> Report:
    """It keeps its own random numbers. Its count never goes back, since the leader's plans refer to that."""
    assert follower.state is not None
    assert leader.state is not None
    evaluations = max(follower.evaluations, leader.evaluations)
    own = {"run/random": follower.state["run/random"], "run/evaluations": np.int64(evaluations).tobytes()}
    return replace(leader, evaluations=evaluations, state=leader.state | own)
