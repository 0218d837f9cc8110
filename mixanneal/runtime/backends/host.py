"""What runs in a worker's process. It keeps the last few jobs, so that each is compiled once there."""

import pickle
import time
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from mixanneal.forking import ProcessLock
from mixanneal.runtime.backends.failures import Failure
from mixanneal.runtime.release import release
from mixanneal.runtime.search_problem import Point
from mixanneal.runtime.worker import Job, Leg, Report, Worker

_JOBS_KEPT = 4
_CHAINS_KEPT = 16
"""Of each job, built and waiting for their next legs."""


@dataclass(frozen=True)
class Parcel:
    release: str
    job: bytes = field(repr=False)


@dataclass(frozen=True)
class Calls:
    """One worker's share of a block of trials."""

    number: int
    points: Point


Task: TypeAlias = Leg | Calls | None


class _Hosted:
    def __init__(self, parcel: Parcel) -> None:
        self._parcel = parcel
        self._job: Job | None = None
        self._lock = ProcessLock()
        self._idle: dict[int, Worker] = {}

    def job(self) -> Job:
        if self._parcel.release != release():
            raise ValueError(f"a worker has mixanneal {release()}, but the caller has {self._parcel.release}")
        with self._lock:
            self._job = self._job or pickle.loads(self._parcel.job)  # which compiles a model
            return self._job

    def run(self, leg: Leg) -> Report:
        began = time.monotonic()
        with self._lock:
            worker = self._idle.pop(leg.number, None)
        if worker is None or leg.state is None:
            worker = Worker(self.job(), leg.number, leg.time_limit)
        worker.run(replace(leg, clock=leg.clock + time.monotonic() - began))
        report = worker.report()
        with self._lock:
            self._idle[leg.number] = worker
            if len(self._idle) > _CHAINS_KEPT:
                del self._idle[next(iter(self._idle))]
        return report


_hosted: dict[str, _Hosted] = {}
_lock = ProcessLock()


def receive(key: str, parcel: Parcel) -> None:
    with _lock:
        _hosted.setdefault(key, _Hosted(parcel))
        if len(_hosted) > _JOBS_KEPT:
            del _hosted[next(iter(_hosted))]


def perform(key: str, parcel: Parcel | None, task: Task) -> Report | list[Any] | Failure | None:
    """None if this process needs the parcel. Without a task it only gets ready."""
    if parcel:
        receive(key, parcel)
    with _lock:
        if key not in _hosted:
            return None
        hosted = _hosted[key] = _hosted.pop(key)  # the last used is the last to go
    try:
        if isinstance(task, Leg):
            return hosted.run(task)
        subject = hosted.job().subject
        return None if task is None else [subject.called(point) for point in task.points]
    except (Exception, SystemExit) as error:
        return Failure.of(error)
