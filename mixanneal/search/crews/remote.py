"""Chains in other processes. Any process can run any leg, so losing one costs the leg that it was on."""

import signal
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from functools import cached_property
from typing import Any

import cloudpickle

from mixanneal.search.crews import host
from mixanneal.search.crews.base import Crew
from mixanneal.search.release import release
from mixanneal.search.worker import Job, Leg, Report, Worker

_IDLE_SECONDS = 20
"""Then a process of our own ends, so that none outlives a caller that was killed."""


class Remote(Crew):
    """On a `concurrent.futures` executor or a Dask client, which stays open."""

    is_watched = False
    round_trip = 0.5

    def __init__(self, job: Job, executor: Any) -> None:
        super().__init__()
        try:
            self._parcel = host.Parcel(release(), cloudpickle.dumps(job))
        except Exception as error:
            raise TypeError(f"the problem cannot be sent to another process: {error}") from error
        self._job, self._key = job, uuid.uuid4().hex
        self._client = executor if hasattr(executor, "get_executor") else None
        self._executor: Executor = executor.get_executor(pure=False) if self._client else executor
        self._tasks: dict[int, Leg | host.Calls] = {}

    def prepare(self, should_stop: Callable[[], bool]) -> None:
        """Sends the job ahead, so that starting processes and compiling do not count as searching."""
        if self._client:
            self._client.run(host.receive, self._key, self._parcel, on_error="ignore")
        for number in range(self._job.workers):
            self.running[number] = self._submit(None, with_parcel=not self._client)
        while self.running and not should_stop():
            for number in self._ended():
                _result_of(self.running.pop(number))

    def start(self, task: Leg | host.Calls) -> None:
        self._tasks[task.number] = task
        self.running[task.number] = self._submit(task, with_parcel=False)

    def collect(self) -> Iterator[tuple[int, Any]]:
        for number in self._ended():
            if outcome := _result_of(self.running.pop(number)):
                yield number, outcome
            else:
                self.running[number] = self._submit(self._tasks[number], with_parcel=True)

    def close(self) -> dict[int, Report]:
        for future in self.running.values():
            future.cancel()
        return {}

    def worker(self, number: int) -> Worker:
        return self._reader

    @cached_property
    def _reader(self) -> Worker:
        return Worker(self._job, 0, 0)

    def _submit(self, task: Leg | host.Calls | None, *, with_parcel: bool) -> Future[Any]:
        return self._executor.submit(host.perform, self._key, self._parcel if with_parcel else None, task)


class Processes(Remote):
    """On processes of its own, one per chain."""

    def __init__(self, job: Job) -> None:
        from loky import ProcessPoolExecutor

        super().__init__(job, None)
        # Ctrl-C reaches every process of a terminal, and is for the caller to answer.
        deafen = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
        self._executor = self._pool = ProcessPoolExecutor(job.workers, timeout=_IDLE_SECONDS, **deafen)

    def close(self) -> dict[int, Report]:
        self._pool.shutdown(kill_workers=bool(self.running))
        return {}


def _result_of(future: Future[Any]) -> Any:
    try:
        return future.result()
    except CancelledError:
        raise ConnectionError(
            "the executor has dropped the search; it was shut down, or is out of reach"
        ) from None
