"""Chooses where a search's chains run."""

import logging
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from mixanneal.runtime.backends.threads import Threads
from mixanneal.runtime.background import is_thread_pool
from mixanneal.runtime.monitor import Monitor
from mixanneal.runtime.set_up import SetUp, uninterrupted
from mixanneal.runtime.settings import Settings
from mixanneal.runtime.worker import Job, Worker

if TYPE_CHECKING:
    from mixanneal.runtime.backends.remote import Remote

logger = logging.getLogger("mixanneal")

_LEAST_SECONDS_FOR_PROCESSES = 1
"""Under a shorter time limit, workers are threads, as starting processes would take most of it."""
_LEAST_SHARE_LEFT = 0.2
"""Once only this share of the time limit is left, processes that are not ready give way to threads."""
_STEP_GRACE = 0.25
"""Seconds that a cancel waits for a step to end if there is a checkpoint, so that the state can be saved."""


def remote_backend(
    job: Job[Any], settings: Settings, should_stop: Callable[[], bool], set_up: SetUp = uninterrupted
) -> "Remote | None":
    """A backend in other processes, or None to stay in this one. `should_stop` ends the wait for it."""
    if is_thread_pool(settings.executor):
        return None
    if settings.executor is not None:
        from mixanneal.runtime.backends.remote import Remote

        return Remote(job, settings.executor, set_up).prepare(should_stop)
    if job.workers == 1 or not job.problem.calls_python:
        return None
    if (settings.time_limit or _LEAST_SECONDS_FOR_PROCESSES) < _LEAST_SECONDS_FOR_PROCESSES:
        return None

    def stops_waiting() -> bool:
        if settings.seconds_left() < _LEAST_SHARE_LEFT * (settings.time_limit or 0):
            raise TimeoutError("processes take too long to start for this time limit")
        return should_stop()

    try:
        from mixanneal.runtime.backends.processes import Processes

        return Processes(job).prepare(stops_waiting)
    except Exception as error:  # whatever starting processes, or sending them a user's function, may raise
        logger.warning("the workers are threads, which take turns at running Python, because %s", error)
        return None


def local_backend(
    job: Job[Any], settings: Settings, time_limit: float, monitor: Monitor[Any], set_up: SetUp
) -> Threads:
    grace = _STEP_GRACE if settings.checkpoint else 0
    workers = [
        set_up(partial(Worker, job, chain, time_limit, partial(monitor.watch, chain), grace))
        for chain in range(job.workers)
    ]
    # A Python function may depend on its caller's thread. Otherwise that thread is kept free for reporting.
    inline = job.workers == 1 and not settings.executor
    inline &= job.problem.calls_python or not monitor.is_needed
    return Threads(workers, settings.executor, inline=inline, saves_state=bool(settings.checkpoint))
