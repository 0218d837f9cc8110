"""Parallel evaluation for a single chain (ASA's `parallel`): the workers share each block of trials."""

import time
from collections.abc import Iterator
from concurrent.futures import Executor, wait
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from mixanneal.kernel.core import Halt
from mixanneal.runtime.backends.choice import remote_backend
from mixanneal.runtime.backends.host import Calls
from mixanneal.runtime.backends.remote import Remote
from mixanneal.runtime.background import ThreadPool, ends_before
from mixanneal.runtime.search_problem import Caller, Point
from mixanneal.runtime.settings import Settings
from mixanneal.runtime.worker import Job

_BATCH_SECONDS = 0.1
"""A block is evaluated in batches of about this length. Shorter ones keep limits better, but idle more."""


@contextmanager
def block_caller(job: Job[Any], settings: Settings) -> Iterator[Caller]:
    if remote := remote_backend(job, settings, settings.is_over):
        with closing(remote):
            yield _Batches(job, settings, remote)
    elif settings.executor is None and job.workers > 1:
        with ThreadPool(job.workers) as pool:
            yield _Batches(job, settings, pool)
    else:
        yield _Batches(job, settings, settings.executor)


class _Batches:
    def __init__(self, job: Job[Any], settings: Settings, executor: Remote | Executor | None) -> None:
        self._job, self._settings, self._executor = job, settings, executor
        self._points_each = 1
        self._last_seconds = 0.0

    def __call__(self, points: Point) -> tuple[list[Any], Halt]:
        answers: list[Any] = []
        while len(answers) < len(points):
            if self._settings.cancelled():
                return answers, Halt.CANCELLED
            if self._settings.seconds_left() <= self._last_seconds:
                return answers, Halt.TIME_LIMIT
            began = time.monotonic()
            answers += self._batch(points[len(answers) :][: self._points_each * self._job.workers])
            self._last_seconds = time.monotonic() - began
            is_quick = self._last_seconds < _BATCH_SECONDS
            self._points_each = (
                min(2 * self._points_each, len(points)) if is_quick else (self._points_each + 1) // 2
            )
        return answers, Halt.RUNNING

    def _batch(self, points: Point) -> list[Any]:
        """The function's answers at the points, or at just the first few if a limit is reached."""
        if self._executor is None:
            return [self._job.problem.call(point) for point in points]
        if isinstance(self._executor, Remote):
            return self._in_processes(self._executor, points)
        return self._on_threads(self._executor, points)

    def _on_threads(self, pool: Executor, points: Point) -> list[Any]:
        calls = [pool.submit(self._job.problem.call, point) for point in points]
        answers = []
        try:
            for call in calls:
                if not ends_before(call, self._settings.is_over) and call.cancel():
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
            if self._settings.is_over():
                return []
            answers |= {number: backend.collect(number) for number in backend.ended()}
        return [answer for number in sorted(answers) for answer in answers[number]]
