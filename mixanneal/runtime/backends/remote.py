"""Chains in other processes. Any process can run any segment, so losing one costs only a segment."""

import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future
from functools import partial
from math import inf
from typing import Any, Self

import cloudpickle

from mixanneal.runtime.backends import host
from mixanneal.runtime.backends.base import Backend
from mixanneal.runtime.backends.failures import Failure
from mixanneal.runtime.background import ends_before, in_background
from mixanneal.runtime.release import release
from mixanneal.runtime.set_up import SetUp
from mixanneal.runtime.worker import ChainReport, Job, Segment, Worker

_BROADCAST_SECONDS = 3
"""The longest wait for all of Dask's workers to take the job. One that is late is sent it with a segment."""


class Remote(Backend):
    """Runs segments on the user's `concurrent.futures` executor or Dask client, and leaves that open."""

    is_watched = False
    round_trip = 0.5

    def __init__(self, job: Job[Any], executor: Any, set_up: SetUp) -> None:
        super().__init__()
        self._pickled = set_up(partial(_pickle_job, job))
        self._job, self._key, self._set_up = job, uuid.uuid4().hex, set_up
        self._client = executor if hasattr(executor, "get_executor") else None
        self._executor: Executor = executor.get_executor(pure=False) if self._client else executor
        self._tasks: dict[int, Segment | host.Calls] = {}
        self._stand_in: Worker | None = None

    def prepare(self, should_stop: Callable[[], bool]) -> Self:
        """Send the job ahead, so that starting processes and compiling do not count as searching."""
        try:
            if self._client:
                self._broadcast(self._client, should_stop)
            for chain in range(self._job.workers):
                self.running[chain] = self._submit(None, with_job=not self._client)
            while self.running and not should_stop():
                for chain in self.ended():
                    _result_of(self.running.pop(chain))
        except BaseException:
            self.close()
            raise
        return self

    def _broadcast(self, client: Any, should_stop: Callable[[], bool]) -> None:
        send = partial(client.run, host.receive, self._key, self._pickled, on_error="ignore")
        sent = in_background(Future(), send, "mixanneal broadcast")
        deadline = time.monotonic() + _BROADCAST_SECONDS
        if ends_before(sent, lambda: should_stop() or time.monotonic() > deadline):
            sent.result()

    def start(self, task: Segment | host.Calls) -> None:
        self._tasks[task.chain] = task
        self.running[task.chain] = self._submit(task, with_job=False)

    def collect(self, chain: int) -> Any:
        outcome = _result_of(self.running.pop(chain))
        if outcome is None:  # That process does not hold the job.
            self.running[chain] = self._submit(self._tasks[chain], with_job=True)
        return outcome

    def depends_on_executor(self) -> bool:
        return True

    def close(self) -> dict[int, ChainReport]:
        for future in self.running.values():
            future.cancel()
        return {}

    def worker(self, chain: int) -> Worker:
        """One stand-in serves for all chains. If it is run, it stops at its first point."""
        self._stand_in = self._stand_in or self._set_up(partial(Worker, self._job, 0, inf, lambda _: True))
        return self._stand_in

    def _submit(self, task: host.Task, *, with_job: bool) -> Future[Any]:
        return self._executor.submit(host.perform, self._key, self._pickled if with_job else None, task)


def _pickle_job(job: Job[Any]) -> host.PickledJob:
    try:
        return host.PickledJob(release(), cloudpickle.dumps(job))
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
