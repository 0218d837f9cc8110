"""Runs one chain per worker within the limits, leg by leg, and returns the best that any of them found."""

import logging
import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Generic

import numpy as np

from mixanneal.kernel.core import TRACE_COLUMNS, Halt, Run
from mixanneal.methods.base import MethodOptions
from mixanneal.runtime.backends.base import Backend
from mixanneal.runtime.backends.choice import remote_crew
from mixanneal.runtime.backends.threads import CallersThread, Threads
from mixanneal.runtime.monitor import Monitor
from mixanneal.runtime.result import Effort, Stop
from mixanneal.runtime.search_problem import ResultT, SearchProblem
from mixanneal.runtime.set_up import CutShort, SetUp, uninterrupted
from mixanneal.runtime.settings import Settings
from mixanneal.runtime.state import SearchState
from mixanneal.runtime.synchroniser import Synchroniser
from mixanneal.runtime.worker import Job, Leg, Report, Worker, priced, standing

if TYPE_CHECKING:
    from mixanneal.runtime.checkpoints.checkpoint import Checkpoint

logger = logging.getLogger("mixanneal")

_SHORTEST_LEG, _LONGEST_LEG = 0.05, 2.0
"""In seconds, where states are saved or sent. Legs grow with the search, so that little is ever at stake."""
_STEP_GRACE = 0.25
"""Seconds that a cancel waits for a step to end, where the state is to be saved."""
_EXECUTOR_GRACE = 0.5
"""Seconds beyond the time limit that an executor has to return its last legs."""
_REASONS = (Halt.TARGET, Halt.CANCELLED, Halt.TIME_LIMIT, Halt.MAX_EVALUATIONS, Halt.CONVERGED)
"""Where chains halt for different reasons, the first of these stands for all."""


def search(
    subject: SearchProblem[ResultT], method: MethodOptions, settings: Settings, set_up: SetUp = uninterrupted
) -> ResultT:
    """Search until a limit is reached. After Ctrl-C, the KeyboardInterrupt's `result` is the best so far.

    If `set_up` raises `CutShort` before there is any point to return, so does this.
    """
    settings.check_target(len(subject.factors))
    job = Job(
        subject=subject,
        method=method,
        start=subject.start,
        seed=settings.seed,
        workers=min(settings.workers, settings.max_evaluations or settings.workers),
        max_evaluations=settings.max_evaluations,
        target=tuple(value / factor for value, factor in zip(settings.target, subject.factors, strict=False)),
    )
    lower, upper = subject.space.bounds()
    if np.array_equal(lower, upper):
        return _unsearched(
            subject, priced(subject, lower), SearchState(job=job, seed=job.seed, carried=1), settings
        )
    if not method.prices_blocks:
        return _run(subject, job, settings, set_up)
    if not subject.is_plain_function:
        raise ValueError(
            f"{method.name} prices parallel blocks for ma.minimize only; a model's workers run a chain each"
        )

    from mixanneal.runtime.backends.blocks import shared_calls

    with shared_calls(job, settings) as caller:
        subject = subject.in_blocks(caller)
        return _run(
            subject, replace(job, subject=subject, workers=1), replace(settings, executor=None), set_up
        )


def _run(subject: SearchProblem[ResultT], job: Job, settings: Settings, set_up: SetUp) -> ResultT:
    if settings.checkpoint is None:
        return _Search(subject, SearchState(job=job, seed=job.seed), settings, None, set_up).run()

    from mixanneal.runtime.checkpoints.checkpoint import Checkpoint

    checkpoint = set_up(partial(Checkpoint, settings.checkpoint, job, settings))
    course = set_up(checkpoint.open)
    checkpoint.remove_drafts()
    if course.earlier and course.job.max_evaluations == 0:
        return _unsearched(subject, course.earlier, course, settings, Stop.MAX_EVALUATIONS)
    try:
        return _Search(subject, course, settings, checkpoint, set_up).run()
    except CutShort as cut:
        if course.earlier is None:
            raise
        return _unsearched(subject, course.earlier, course, settings, cut.stop)


def _unsearched(
    subject: SearchProblem[ResultT],
    best: Report,
    course: SearchState,
    settings: Settings,
    stop: Stop = Stop.CONVERGED,
) -> ResultT:
    effort = Effort(
        evaluations=course.evaluations, seed=course.seed, stop=stop, method=course.job.method.name
    )
    result = replace(subject.result(best.point, best.score, effort), seconds=settings.elapsed())
    settings.call_back(result)
    return result


class _Search(Generic[ResultT]):
    backend: Backend
    meetings: Synchroniser
    origin: float
    """The call's elapsed time at which the search's clock reads 0."""

    def __init__(
        self,
        subject: SearchProblem[ResultT],
        course: SearchState,
        settings: Settings,
        checkpoint: "Checkpoint | None",
        set_up: SetUp,
    ) -> None:
        self.subject, self.course, self.settings, self.checkpoint = subject, course, settings, checkpoint
        self.job, self.set_up = course.job, set_up
        self.monitor = Monitor(subject, settings, course)
        self.reserve = subject.result_seconds() if settings.time_limit else 0.0
        self.stop: Stop | None = None

    def run(self) -> ResultT:
        with self.monitor:
            self._hire_crew()
            try:
                try:
                    self._search()
                finally:
                    self._wind_up()
            except KeyboardInterrupt as interrupt:
                if self.course.reports:
                    vars(interrupt)["result"] = self._result(Stop.CANCELLED)
                raise
        assert self.stop
        result = self._result(self.stop)
        logger.info("%s stopped (%s) after %d evaluations", result.method, result.stop, result.evaluations)
        self.monitor.report_last(result, self._best().score)
        return result

    def _hire_crew(self) -> None:
        job, course, settings = self.job, self.course, self.settings
        remote = remote_crew(job, settings, self._gives_up, self.set_up) if self._has_work() else None
        left = self._seconds_left()
        if course.time_limit is None:
            course.time_limit = left
        elif left < math.inf:
            course.clock = max(course.clock, course.time_limit - left)
        self.origin = settings.elapsed() - course.clock
        self.backend = remote or self._local_crew()
        try:
            self.backend.worker(0)  # which is to read the result, and must not be built after the limit
        except BaseException:
            self.backend.close()
            raise
        self.meetings = Synchroniser(job, course.time_limit, self.backend.round_trip)
        self.meetings.mark = course.mark or self.meetings.mark

    def _local_crew(self) -> Backend:
        job, monitor = self.job, self.monitor
        assert self.course.time_limit is not None
        # A Python function may depend on its caller's thread. Otherwise that thread is kept for reporting.
        inline = job.workers == 1 and not self.settings.executor
        inline &= job.subject.calls_python or not monitor.wanted
        grace = _STEP_GRACE if self.checkpoint else 0
        workers = [
            self.set_up(
                partial(Worker, job, number, self.course.time_limit, partial(monitor.watch, number), grace)
            )
            for number in range(job.workers)
        ]
        return (CallersThread if inline else Threads)(
            workers, self.settings.executor, saved=bool(self.checkpoint)
        )

    def _search(self) -> None:
        self.monitor.on_report = self._save_if_due
        while not (self._gives_up() and self.backend.depends_on_executor()):
            for number in filter(self._wants_leg, range(self.job.workers)):
                self.backend.start(self._next_leg(number))
            if self.backend.running:
                self.monitor.report()
                for number in self.backend.ended():
                    if report := self.backend.collect(number):
                        self._note(number, report)
            elif self._has_work() and not self.monitor.stopping():
                self._meet()
            else:
                break
        if not self.course.reports:  # no executor has answered, and there must be some point to return
            self.backend.close()
            worker = self.backend.worker(0)
            worker.run(self._next_leg(0))
            self._note(0, worker.report())
        self.stop = self._reason()

    def _has_work(self) -> bool:
        return not all(map(self._is_done, range(self.job.workers)))

    def _is_done(self, number: int) -> bool:
        report = self.course.reports.get(number)
        return report is not None and (
            report.halt != Halt.RUNNING or report.evaluations >= self.monitor.finish_line
        )

    def _wants_leg(self, number: int) -> bool:
        if number in self.backend.running or self._is_done(number):
            return False
        report = self.course.reports.get(number)
        return report is None or not (self.monitor.stopping() or self.meetings.has_arrived(report))

    def _next_leg(self, number: int) -> Leg:
        assert self.course.time_limit is not None
        clock = self._clock()
        length = self._leg_seconds() if self.checkpoint or not self.backend.is_watched else math.inf
        return Leg(
            number=number,
            state=self.course.states.get(number),
            clock=clock,
            time_limit=self.course.time_limit,
            until_evaluations=min(self.meetings.evaluations, self.monitor.finish_line),
            until_seconds=min(self.meetings.seconds, clock + length),
        )

    def _note(self, number: int, report: Report) -> None:
        self.course.note(number, report)
        self.monitor.note(number, report)

    def _meet(self) -> None:
        for number, report in self.meetings.hold(self.course.reports).items():
            self.course.carried -= report.evaluations - self.course.reports[number].evaluations
            self._note(number, report)

    def _clock(self) -> float:
        return self.settings.elapsed() - self.origin

    def _seconds_left(self) -> float:
        return self.settings.seconds_left() - self.reserve

    def _leg_seconds(self) -> float:
        return min(max(_SHORTEST_LEG, (self.settings.elapsed() - max(self.origin, 0)) / 4), _LONGEST_LEG)

    def _gives_up(self) -> bool:
        """On legs that depend on an executor. They keep the time limit once they run, but it may be busy."""
        is_late = self.settings.executor is not None and self._seconds_left() < -_EXECUTOR_GRACE
        return is_late or self.monitor.stopping()

    def _wind_up(self) -> None:
        """However the search has ended."""
        self.monitor.on_report = None
        self.monitor.stopped |= self.stop is None
        for number, report in self.backend.close().items():
            self._note(number, report)
        self._save()

    def _save_if_due(self) -> None:
        if self.checkpoint and self.checkpoint.is_due(self._leg_seconds()):
            self._save()

    def _save(self) -> None:
        best, evaluations = self.monitor.best_so_far()
        if self.checkpoint and best:
            self.course.clock, self.course.mark = self._clock(), self.meetings.mark
            self.checkpoint.save(self.course, *best, evaluations, self.stop)

    def _reason(self) -> Stop:
        reports = self.course.reports
        winner = reports[self.course.winner()]
        halts = {winner.halt} if winner.met_goal else {report.halt for report in reports.values()}
        if not winner.met_goal and not self.backend.is_watched and not self.monitor.stopping():
            halts -= {Halt.CANCELLED}
        if not halts or (not winner.met_goal and self._has_work()):
            return Stop.CANCELLED if self.monitor.stopping() else Stop.TIME_LIMIT
        return Stop[min(halts, key=_REASONS.index).name]

    def _best(self) -> Report:
        """A search that was cut short may not have caught up with an earlier call."""
        winner, earlier = self.course.reports[self.course.winner()], self.course.earlier
        was_cut_short = self.stop in (None, Stop.CANCELLED, Stop.TIME_LIMIT)
        if earlier and was_cut_short and standing(earlier.score) < standing(winner.score):
            return earlier
        return winner

    def _result(self, stop: Stop) -> ResultT:
        number = self.course.winner()
        worker = self.backend.worker(number)
        worker.restore(self.course.reports[number].state)
        factor = self.subject.factors[0] if self.subject.factors else math.nan
        effort = Effort(
            evaluations=self.course.evaluations,
            seed=self.course.seed,
            stop=stop,
            method=self.job.method.name,
            trace=_trace(worker.method.run, factor, max(self.origin, 0)),
            details=self.job.method.details(worker.method, factor),
        )
        best = self._best()
        return replace(self.subject.result(best.point, best.score, effort), seconds=self.settings.elapsed())


def _trace(run: Run, factor: float, delay: float) -> dict[str, Any]:
    trace = dict(zip(TRACE_COLUMNS, run.trace().T, strict=True))
    trace["seconds"] += delay
    trace["best"] *= factor
    trace["current"] *= factor
    if run.evaluator.space.size != 2:
        del trace["x"], trace["y"]
    return trace
