"""Chains in other processes. Any process can run any leg, so losing one costs the leg that it was on."""

import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future
from functools import partial
from math import inf
from typing import Any

import cloudpickle

from mixanneal.runtime.backends import host
from mixanneal.runtime.backends.base import Backend
from mixanneal.runtime.backends.failures import Failure
from mixanneal.runtime.background import ends_before, in_background
from mixanneal.runtime.release import release
from mixanneal.runtime.set_up import SetUp
from mixanneal.runtime.worker import Job, Leg, Report, Worker

_BROADCAST_SECONDS = 3
"""The longest wait for all of Dask's workers to take the job. One that has not is sent it with a leg."""


class Remote(Backend):
    """On a `concurrent.futures` executor or a Dask client, which stays open."""

    is_watched = False
    round_trip = 0.5

    def __init__(self, job: Job, executor: Any, set_up: SetUp) -> None:
        super().__init__()
        self._parcel = set_up(partial(_parcel_of, job))
        self._job, self._key, self._set_up = job, uuid.uuid4().hex, set_up
        self._client = executor if hasattr(executor, "get_executor") else None
        self._executor: Executor = executor.get_executor(pure=False) if self._client else executor
        self._tasks: dict[int, Leg | host.Calls] = {}
        self._reader: Worker | None = None

    def prepare(self, should_stop: Callable[[], bool]) -> None:
        """Sends the job ahead, so that starting processes and compiling do not count as searching."""
        if self._client:
            broadcast = partial(self._client.run, host.receive, self._key, self._parcel, on_error="ignore")
            sent, deadline = (
                in_background(Future(), broadcast, "mixanneal broadcast"),
                time.monotonic() + _BROADCAST_SECONDS,
            )
            if ends_before(sent, lambda: should_stop() or time.monotonic() > deadline):
                sent.result()
        for number in range(self._job.workers):
            self.running[number] = self._submit(None, with_parcel=not self._client)
        while self.running and not should_stop():
            for number in self.ended():
                _result_of(self.running.pop(number))

    def start(self, task: Leg | host.Calls) -> None:
        self._tasks[task.number] = task
        self.running[task.number] = self._submit(task, with_parcel=False)

    def collect(self, number: int) -> Any:
        outcome = _result_of(self.running.pop(number))
        if outcome is None:
            self.running[number] = self._submit(self._tasks[number], with_parcel=True)
        return outcome

    def depends_on_executor(self) -> bool:
        return True

    def close(self) -> dict[int, Report]:
        for future in self.running.values():
            future.cancel()
        return {}

    def worker(self, number: int) -> Worker:
        """One serves for all chains. If it is run, it stops at its first point."""
        self._reader = self._reader or self._set_up(partial(Worker, self._job, 0, inf, lambda _: True))
        return self._reader

    def _submit(self, task: host.Task, *, with_parcel: bool) -> Future[Any]:
        return self._executor.submit(host.perform, self._key, self._parcel if with_parcel else None, task)


def _parcel_of(job: Job) -> host.Parcel:
    try:
        return host.Parcel(release(), cloudpickle.dumps(job))
    except Exception as error:
        raise TypeError(f"the problem cannot be sent to another process: {error}") from error


def _result_of(future: Future[Any]) -> Any:
    try:
        outcome = future.result()
    except CancelledError:
        raise ConnectionError(
            "the executor has dropped the search; it was shut down, or is out of reach"
        ) from None
    if isinstance(outcome, Failure):
        raise outcome.exception()
    return outcome
