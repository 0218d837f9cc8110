"""Keeps the caller informed while chains run, and tells the chains when to stop."""

import math
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Generic, TypeAlias

from mixanneal.kernel.core import Run
from mixanneal.runtime.result import Effort
from mixanneal.runtime.search_problem import Point, ResultT, SearchProblem
from mixanneal.runtime.settings import Settings
from mixanneal.runtime.state import SearchState
from mixanneal.runtime.worker import Report, standing

if TYPE_CHECKING:
    from mixanneal.kernel.core import Score
    from mixanneal.runtime.progress import ProgressLine

Best: TypeAlias = tuple[Point, "Score"]

_PROGRESS_SECONDS = 0.1
_REST_PER_REPORT = 4
"""Reporting rests this many times as long as it took, since it takes a core or the GIL from the search."""


class Monitor(Generic[ResultT]):
    """Chains call `watch` from their own threads; only the caller's thread calls the rest."""

    def __init__(self, subject: SearchProblem[ResultT], settings: Settings, course: SearchState) -> None:
        self.wanted = settings.callback is not None or settings.progress or settings.checkpoint is not None
        self.stopped = False
        self.finish_line = math.inf
        """The fewest evaluations in which a chain has met the goal. The others go on until they have had
        as many, so that the winner does not depend on the machine's load."""
        self.on_report: Callable[[], None] | None = None
        self._subject, self._settings, self._course = subject, settings, course
        self._lock, self._caller = threading.Lock(), threading.get_ident()
        self._counts: dict[int, tuple[int, int]] = {}
        self._best = (course.earlier.point, course.earlier.score) if course.earlier else None
        self._reported: tuple[float, ...] = (math.inf,)
        self._next_callback = self._next_line = 0.0
        self._cancelled = False
        self._line: ProgressLine | None = None
        for number, report in course.reports.items():
            self.note(number, report)

    def __enter__(self) -> None:
        if self._settings.progress:
            from mixanneal.runtime.progress import ProgressLine

            self._line = ProgressLine(self._settings)

    def __exit__(self, *_: object) -> None:
        if self._line:
            self._line.close()

    def stopping(self) -> bool:
        self._cancelled = self._cancelled or self._settings.cancelled()  # even if the event is cleared again
        return self.stopped or self._cancelled

    def watch(self, number: int, run: Run) -> bool:
        """Note a chain's best point, and report if this is the caller's thread. True if it should stop."""
        if self.wanted:
            self._note(number, run, run.best_so_far)
            if threading.get_ident() == self._caller:
                self.report()
        return self.stopping() or run.evaluations >= self.finish_line

    def note(self, number: int, report: Report) -> None:
        self._note(number, report, lambda: (report.point, report.score))
        if report.best_evaluation and report.met_goal:
            self.finish_line = min(self.finish_line, report.evaluations)

    def best_so_far(self) -> tuple[Best | None, int]:
        """With the evaluations of all chains."""
        with self._lock:
            return self._best, self._course.carried + sum(count for count, _ in self._counts.values())

    def _note(self, number: int, chain: Run | Report, best_of_chain: Callable[[], Best]) -> None:
        with self._lock:
            if self._counts.get(number, (0, 0))[1] != chain.best_evaluation:
                point, score = best_of_chain()
                if self._best is None or standing(score) < standing(self._best[1]):
                    self._best = point, score
            self._counts[number] = chain.evaluations, chain.best_evaluation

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
        if (
            settings.callback is not None
            and now >= self._next_callback
            and standing(best[1]) < self._reported
        ):
            self._reported = standing(best[1])
            effort = Effort(
                evaluations=evaluations,
                seconds=now,
                seed=self._course.seed,
                method=self._course.job.method.name,
            )
            self.stopped |= settings.call_back(self._subject.result(*best, effort))
            self._next_callback = settings.elapsed() + _REST_PER_REPORT * (settings.elapsed() - now)

    def report_last(self, result: ResultT, score: "Score") -> None:
        """A callback always hears of the final best, unless it has asked to stop."""
        if not self.stopped and standing(score) < self._reported:
            self._settings.call_back(result)

    def _draw(self, score: "Score", evaluations: int) -> None:
        if self._line:
            ranks = zip(self._subject.factors, score["objective"], strict=True)
            best = ", ".join(f"{factor * value + 0:.10g}" for factor, value in ranks)
            feasible = not score["undefined"] and not score["broken"]
            self._line.show(best if best and feasible else "-", score["broken"], evaluations)
