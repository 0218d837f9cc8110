"""Synchronous parallel annealing: at set points, chains that lag go on from a copy of the leader's state.

Under an evaluation budget the points are counts of evaluations, so that load cannot change the outcome.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mixanneal.kernel.core import CellKind, Halt, score_key
from mixanneal.runtime.worker import ChainReport, Job

SYNC_POINTS = 512
"""The most per search. More spread a gain sooner; fewer keep the chains diverse."""
LEAST_SECONDS = 0.05
"""The least time between two points, each of which keeps the chains waiting for a millisecond or two."""
_LARGE_STATE = 500_000
"""Beyond this many bytes a state takes longer to copy, so the least time grows in proportion."""
_WORK_PER_SECOND = 1e9
_WORK_PER_EVALUATION = 10
"""These two estimate time from counted work: a machine's speed, and the work beside the evaluator's own."""
_FIRST_GUESS = 1000
"""The evaluator's work per evaluation, as assumed until the first point."""


class Synchroniser:
    def __init__(self, job: Job[Any], time_limit: float, round_trip: float) -> None:
        """`round_trip` is the least time for which it is worth sending a chain to its worker."""
        budget, space = job.budget(0), job.problem.space
        self._by_count, self._round_trip = budget is not None, round_trip
        # A local search, or a slow function, makes steps so long that the others would wait for them.
        has_long_steps = job.problem.calls_python or CellKind.REAL in space.kinds()
        synchronises = job.workers > 1 and job.method.cooperates and not has_long_steps
        self._spacing = (budget or time_limit) / SYNC_POINTS if synchronises else math.inf
        self.next_sync = self._interval(_FIRST_GUESS, 0)
        """The next synchronisation point: in evaluations under a budget, and otherwise in seconds."""

    def pause_at(self) -> tuple[float, float]:
        """The evaluations and the seconds at which a chain must pause for the next point."""
        return (self.next_sync, math.inf) if self._by_count else (math.inf, self.next_sync)

    def has_arrived(self, report: ChainReport) -> bool:
        return self._position(report) >= self.next_sync

    def synchronise(self, reports: dict[int, ChainReport]) -> dict[int, ChainReport]:
        """Call when all chains have arrived or halted. Returns new reports for those that copy the leader."""
        # Sorted, so that a tie for the lead does not depend on which chain happened to report first.
        running = {chain: reports[chain] for chain in sorted(reports) if reports[chain].halt == Halt.RUNNING}
        leader = min(running.values(), key=lambda report: score_key(report.score))
        assert leader.state is not None
        interval = self._interval(leader.work / leader.evaluations, sum(map(len, leader.state.values())))
        # A best that was found long ago says nothing of where a chain is now.
        is_gaining = 1 - leader.best_evaluation / leader.evaluations <= interval / self._position(leader)
        behind = {
            chain: report
            for chain, report in running.items()
            if is_gaining and score_key(leader.score) < score_key(report.score)
        }
        if self._by_count and any(report.evaluations < leader.evaluations for report in behind.values()):
            self.next_sync = leader.evaluations  # Copying now would skip part of their budget.
            return {}
        self.next_sync = self._position(leader) + interval
        return {chain: _copy_of_leader(report, leader) for chain, report in behind.items()}

    def _interval(self, work: float, size: int) -> float:
        seconds = LEAST_SECONDS * max(1, size / _LARGE_STATE)
        if self._by_count:
            return max(self._spacing, seconds * _WORK_PER_SECOND / (work + _WORK_PER_EVALUATION))
        return max(self._spacing, seconds, self._round_trip)

    def _position(self, report: ChainReport) -> float:
        return report.evaluations if self._by_count else report.seconds


def _copy_of_leader(follower: ChainReport, leader: ChainReport) -> ChainReport:
    """The follower keeps its random stream. Its count may only rise: the leader's state refers to counts."""
    assert follower.state is not None
    assert leader.state is not None
    evaluations = max(follower.evaluations, leader.evaluations)
    own = {"run/random": follower.state["run/random"], "run/evaluations": np.int64(evaluations).tobytes()}
    return replace(leader, evaluations=evaluations, state=leader.state | own)
