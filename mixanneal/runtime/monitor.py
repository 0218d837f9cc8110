"""Keeps the caller informed while chains run, and tells the chains when to stop."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Generic, TypeAlias

from mixanneal.kernel.core import Run, score_key
from mixanneal.runtime.search_problem import Point, ResultT
from mixanneal.runtime.settings import Settings
from mixanneal.runtime.state import SearchState
from mixanneal.runtime.worker import ChainReport, is_feasible

if TYPE_CHECKING:
    from mixanneal.kernel.core import Score
    from mixanneal.runtime.progress import ProgressLine

Incumbent: TypeAlias = tuple[Point, "Score"]

_PROGRESS_SECONDS = 0.1
"""The time between two drawings of the progress line. Shorter is smoother, but takes the GIL more."""
_REST_PER_REPORT = 4
"""After a callback, wait this many times its duration. Less is more current, but slows the search."""


class Monitor(Generic[ResultT]):
    """Chains call `watch` from their own threads; only the caller's thread calls the rest."""

    def __init__(self, state: SearchState[ResultT], settings: Settings) -> None:
        self.is_needed = settings.callback is not None or settings.progress or settings.checkpoint is not None
        self.stopped = False
        self.goal_evaluations = math.inf
        """The fewest evaluations in which a chain has met the goal. The others go on until they have had as
        many, so that the winner does not depend on the machine's load."""
        self.on_report: Callable[[], None] | None = None
        self._problem, self._settings, self._state = state.job.problem, settings, state
        self._lock, self._caller = threading.Lock(), threading.get_ident()
        self._counts: dict[int, tuple[int, int]] = {}
        """For each chain, its evaluations so far and the one that found its best."""
        self._best = (state.earlier_best.point, state.earlier_best.score) if state.earlier_best else None
        self._reported: tuple[float, ...] = (math.inf,)
        self._next_callback = self._next_line = 0.0
        self._cancelled = False
        self._line: ProgressLine | None = None
        for chain, report in state.reports.items():
            self.record(chain, report)

    def __enter__(self) -> None:
        if self._settings.progress:
            from mixanneal.runtime.progress import ProgressLine

            self._line = ProgressLine(self._settings)

    def __exit__(self, *_: object) -> None:
        if self._line:
            self._line.close()

    def stopping(self) -> bool:
        self._cancelled = self._cancelled or self._settings.cancelled()  # Clearing the event undoes nothing.
        return self.stopped or self._cancelled

    def watch(self, chain: int, run: Run) -> bool:
        """Record a chain's best point, and report if this is the caller's thread. True if it should stop."""
        if self.is_needed:
            self._record(chain, run, run.best_so_far)
            if threading.get_ident() == self._caller:
                self.report()
        return self.stopping() or run.evaluations >= self.goal_evaluations

    def record(self, chain: int, report: ChainReport) -> None:
        self._record(chain, report, lambda: (report.point, report.score))
        if report.best_evaluation and report.met_goal:
            self.goal_evaluations = min(self.goal_evaluations, report.evaluations)

    def best_so_far(self) -> tuple[Incumbent | None, int]:
        """The best point of any chain with its score, and the evaluations of all chains together."""
        with self._lock:
            counted = sum(count for count, _ in self._counts.values())
            return self._best, self._state.extra_evaluations + counted

    def _record(self, chain: int, counts: Run | ChainReport, best_of_chain: Callable[[], Incumbent]) -> None:
        with self._lock:
            if self._counts.get(chain, (0, 0))[1] != counts.best_evaluation:
                point, score = best_of_chain()
                if self._best is None or score_key(score) < score_key(self._best[1]):
                    self._best = point, score
            self._counts[chain] = counts.evaluations, counts.best_evaluation

    def report(self) -> None:
        """Redraw the progress line and call the callback, each if it is due."""
        if self.on_report:
            self.on_report()
        best, evaluations = self.best_so_far()
        if best is None or self.stopped:
            return
        settings, now = self._settings, self._settings.elapsed()
        if now >= self._next_line:
            self._next_line = now + _PROGRESS_SECONDS
            self._draw(best[1], evaluations)
        key = score_key(best[1])
        if settings.callback is not None and now >= self._next_callback and key < self._reported:
            self._reported = key
            effort = replace(self._state.effort(None), evaluations=evaluations, seconds=now)
            self.stopped |= settings.call_back(self._problem.result(*best, effort))
            self._next_callback = settings.elapsed() + _REST_PER_REPORT * (settings.elapsed() - now)

    def report_last(self, result: ResultT, score: "Score") -> None:
        """Show the callback the final best, unless it has seen it or has asked to stop."""
        if not self.stopped and score_key(score) < self._reported:
            self._settings.call_back(result)

    def _draw(self, score: "Score", evaluations: int) -> None:
        if self._line:
            best = ", ".join(f"{value + 0:.10g}" for value in self._problem.objectives(score))
            self._line.show(best if best and is_feasible(score) else "-", score["broken"], evaluations)
