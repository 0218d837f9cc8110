"""For a method with one chain and blocks of trials: the workers share out each block's calls."""

import time
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from mixanneal.kernel.run import Halt
from mixanneal.search.crews.choice import remote_crew
from mixanneal.search.crews.host import Calls
from mixanneal.search.crews.remote import Remote
from mixanneal.search.settings import Settings
from mixanneal.search.subject import Caller, Point
from mixanneal.search.worker import Job

_WAVE_SECONDS = 0.1
"""A block is called in waves of about this length, between which the limits are looked at."""


@contextmanager
def shared_calls(job: Job, settings: Settings) -> Iterator[Caller]:
    remote = remote_crew(job, settings, lambda: settings.cancelled() or settings.seconds_left() <= 0)
    if remote is None:
        needs_pool = settings.executor is None and job.workers > 1
        with ThreadPoolExecutor(job.workers, "mixanneal") if needs_pool else nullcontext() as pool:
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
        callers = self._callers
        if not isinstance(callers, Remote):
            return list((callers.map if callers else map)(self._job.subject.called, points))
        shares = np.array_split(points, min(len(points), self._job.workers))
        for number, share in enumerate(shares):
            callers.start(Calls(number, share))
        answers: dict[int, list[Any]] = {}
        while callers.running:
            if self._settings.cancelled() or self._settings.seconds_left() <= 0:
                return []
            answers.update(callers.collect())
        return [answer for number in sorted(answers) for answer in answers[number]]
