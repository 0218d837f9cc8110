"""For a method with one chain and blocks of trials: the workers share out each block's calls."""

import time
from collections.abc import Iterator
from concurrent.futures import Executor, wait
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any

import numpy as np

from mixanneal.kernel.core import Halt
from mixanneal.runtime.backends.choice import remote_crew
from mixanneal.runtime.backends.host import Calls
from mixanneal.runtime.backends.remote import Remote
from mixanneal.runtime.background import ThreadPool, ends_before
from mixanneal.runtime.search_problem import Caller, Point
from mixanneal.runtime.settings import Settings
from mixanneal.runtime.worker import Job

_WAVE_SECONDS = 0.1
"""A block is called in waves of about this length, between which the limits are looked at."""


@contextmanager
def shared_calls(job: Job, settings: Settings) -> Iterator[Caller]:
    remote = remote_crew(job, settings, partial(_is_over, settings))
    if remote is None:
        needs_pool = settings.executor is None and job.workers > 1
        with ThreadPool(job.workers) if needs_pool else nullcontext() as pool:
            yield _Waves(job, settings, pool or settings.executor)
        return
    try:
        yield _Waves(job, settings, remote)
    finally:
        remote.close()


class _Waves:
    def __init__(self, job: Job, settings: Settings, callers: Remote | Executor | None) -> None:
        self._job, self._settings, self._callers = job, settings, callers
        self._share = 1
        """Of a wave, for each worker."""
        self._seconds = 0.0
        """That the last wave took."""

    def __call__(self, points: Point) -> tuple[list[Any], Halt]:
        answers: list[Any] = []
        while len(answers) < len(points):
            if self._settings.cancelled():
                return answers, Halt.CANCELLED
            if self._settings.seconds_left() <= self._seconds:
                return answers, Halt.TIME_LIMIT
            began = time.monotonic()
            answers += self._wave(points[len(answers) :][: self._share * self._job.workers])
            self._seconds = time.monotonic() - began
            is_quick = self._seconds < _WAVE_SECONDS
            self._share = min(2 * self._share, len(points)) if is_quick else (self._share + 1) // 2
        return answers, Halt.RUNNING

    def _wave(self, points: Point) -> list[Any]:
        """The answers for the first points: for all, unless a limit is reached."""
        if self._callers is None:
            return [self._job.subject.called(point) for point in points]
        if isinstance(self._callers, Remote):
            return self._in_processes(self._callers, points)
        return self._on_threads(self._callers, points)

    def _on_threads(self, pool: Executor, points: Point) -> list[Any]:
        calls = [pool.submit(self._job.subject.called, point) for point in points]
        answers = []
        try:
            for call in calls:
                if not ends_before(call, partial(_is_over, self._settings)) and call.cancel():
                    break
                answers.append(call.result())
        finally:
            wait([call for call in calls if not call.cancel()])
        return answers

    def _in_processes(self, backend: Remote, points: Point) -> list[Any]:
        shares = np.array_split(points, min(len(points), self._job.workers))
        for number, share in enumerate(shares):
            backend.start(Calls(number, share))
        answers: dict[int, list[Any]] = {}
        while backend.running:
            if _is_over(self._settings):
                return []
            answers |= {number: backend.collect(number) for number in backend.ended()}
        return [answer for number in sorted(answers) for answer in answers[number]]


def _is_over(settings: Settings) -> bool:
    return settings.cancelled() or settings.seconds_left() <= 0
