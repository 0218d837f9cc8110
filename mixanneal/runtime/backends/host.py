"""What runs in a worker's process. It keeps the last few jobs, so that each is compiled once there."""

import pickle
import time
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from mixanneal.forking import ProcessLock
from mixanneal.runtime.backends.failures import Failure
from mixanneal.runtime.release import release
from mixanneal.runtime.search_problem import Point
from mixanneal.runtime.worker import ChainReport, Job, Segment, Worker

_JOBS_KEPT = 4
"""Jobs cached per process. More take memory; fewer compile again when many searches share a cluster."""
_CHAINS_KEPT = 16
"""Built chains cached per job. More take memory; fewer are built again for their next segment."""


@dataclass(frozen=True)
class PickledJob:
    release: str
    job: bytes = field(repr=False)


@dataclass(frozen=True)
class Calls:
    """One worker's share of a block of trials."""

    chain: int
    points: Point


Task: TypeAlias = Segment | Calls | None


class _CachedJob:
    def __init__(self, pickled: PickledJob) -> None:
        self._pickled = pickled
        self._job: Job[Any] | None = None
        self._lock = ProcessLock()
        self._idle: dict[int, Worker] = {}

    def job(self) -> Job[Any]:
        if self._pickled.release != release():
            raise ValueError(
                f"a worker has mixanneal {release()}, but the caller has {self._pickled.release}"
            )
        with self._lock:
            self._job = self._job or pickle.loads(self._pickled.job)  # This compiles a model.
            return self._job

    def run(self, segment: Segment) -> ChainReport:
        began = time.monotonic()
        with self._lock:
            worker = self._idle.pop(segment.chain, None)
        if worker is None or segment.state is None:
            worker = Worker(self.job(), segment.chain, segment.time_limit)
        worker.run(replace(segment, clock=segment.clock + time.monotonic() - began))
        report = worker.report()
        with self._lock:
            self._idle[segment.chain] = worker
            if len(self._idle) > _CHAINS_KEPT:
                del self._idle[next(iter(self._idle))]
        return report


_jobs: dict[str, _CachedJob] = {}
_lock = ProcessLock()


def receive(key: str, pickled: PickledJob) -> None:
    with _lock:
        _jobs.setdefault(key, _CachedJob(pickled))
        if len(_jobs) > _JOBS_KEPT:
            del _jobs[next(iter(_jobs))]


def perform(key: str, pickled: PickledJob | None, task: Task) -> ChainReport | list[Any] | Failure | None:
    """Do a task, or just load the job if there is none. Returns None if this process must be sent the job."""
    if pickled:
        receive(key, pickled)
    with _lock:
        if key not in _jobs:
            return None
        cached = _jobs[key] = _jobs.pop(key)  # The least recently used is dropped first.
    try:
        if isinstance(task, Segment):
            return cached.run(task)
        problem = cached.job().problem
        return None if task is None else [problem.call(point) for point in task.points]
    except (Exception, SystemExit) as error:
        return Failure.of(error)
