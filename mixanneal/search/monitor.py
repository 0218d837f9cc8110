"""Keeps the caller informed while chains run, and tells the chains when to stop."""

import math
import threading
from typing import TYPE_CHECKING, Generic

from mixanneal.kernel.run import Run
from mixanneal.search.result import Effort
from mixanneal.search.settings import Settings
from mixanneal.search.subject import Point, ResultT, Subject

if TYPE_CHECKING:
    from mixanneal.kernel.evaluator import Score

_PROGRESS_SECONDS = 0.1
_REST_PER_REPORT = 4
"""Reporting rests this many times as long as it took, since it takes a core or the GIL from the search."""


def standing(score: "Score") -> tuple[float, ...]:
    """Lower is better, in the order in which a Run keeps its best."""
    objectives = [] if score["undefined"] else score["objective"]
    return (score["undefined"], score["broken"] > 0, score["violation"], *objectives)


class Monitor(Generic[ResultT]):
    """Chains call `watch` from their own threads; only the caller's thread calls `report`."""

    def __init__(self, subject: Subject[ResultT], settings: Settings, method: str) -> None:
        self.wanted = settings.callback is not None or settings.progress
        self.stopped = False
        self.finish_line = math.inf
        """The fewest evaluations in which a chain has met the goal. The others go on until they have had
        as many, so that the winner does not depend on the machine's load."""
        self._subject, self._settings, self._method = subject, settings, method
        self._lock = threading.Lock()
        self._counts: dict[int, tuple[int, int]] = {}
        self._best: tuple[Point, Score] | None = None
        self._reported: tuple[float, ...] = (math.inf,)
        self._next_callback = self._next_line = 0.0
        self._line = None
        if settings.progress:
            from mixanneal.search.progress import ProgressLine

            self._line = ProgressLine(settings)

    def watch(self, run: Run) -> bool:
        """Note a chain's best point. True if the chain should stop."""
        if self.wanted and run.best_evaluation:
            with self._lock:
                if self._counts.get(id(run), (0, 0))[1] != run.best_evaluation:
                    point, score = run.best_so_far()
                    if self._best is None or standing(score) < standing(self._best[1]):
                        self._best = point, score
                self._counts[id(run)] = run.evaluations, run.best_evaluation
        return self.stopped or self._settings.cancelled() or run.evaluations >= self.finish_line

    def goal_met(self, run: Run) -> None:
        with self._lock:
            self.finish_line = min(self.finish_line, run.evaluations)

    def report(self) -> None:
        """Redraw the progress line and call the callback, each if it is due."""
        with self._lock:
            best, evaluations = self._best, sum(count for count, _ in self._counts.values())
        if best is None or self.stopped:
            return
        settings, now = self._settings, self._settings.elapsed()
        if now >= self._next_line:
            self._next_line = now + _PROGRESS_SECONDS
            self._draw(best[1], evaluations)
        if (
            settings.callback is not None
            and now >= self._next_callback
            and standing(best[1]) < self._reported
        ):
            self._reported = standing(best[1])
            effort = Effort(evaluations=evaluations, seconds=now, seed=settings.seed, method=self._method)
            self.stopped |= bool(settings.callback(self._subject.result(*best, effort)))
            self._next_callback = settings.elapsed() + _REST_PER_REPORT * (settings.elapsed() - now)

    def report_last(self, result: ResultT, score: "Score") -> None:
        """A callback always hears of the final best, unless it has asked to stop."""
        if self._settings.callback is not None and not self.stopped and standing(score) < self._reported:
            self._settings.callback(result)

    def close(self) -> None:
        if self._line:
            self._line.close()

    def _draw(self, score: "Score", evaluations: int) -> None:
        if self._line:
            ranks = zip(self._subject.factors, score["objective"], strict=True)
            best = ", ".join(f"{factor * value + 0:.10g}" for factor, value in ranks)
            feasible = not score["undefined"] and not score["broken"]
            self._line.show(best if best and feasible else "-", score["broken"], evaluations)
