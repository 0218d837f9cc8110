"""Which backend a search gets."""

import logging
from collections.abc import Callable
from typing import TYPE_CHECKING

from mixanneal.runtime.background import is_thread_pool
from mixanneal.runtime.set_up import SetUp, uninterrupted
from mixanneal.runtime.settings import Settings
from mixanneal.runtime.worker import Job

if TYPE_CHECKING:
    from mixanneal.runtime.backends.remote import Remote

logger = logging.getLogger("mixanneal")

_LEAST_SECONDS_FOR_PROCESSES = 1
"""Starting them would take most of a shorter time limit."""
_LEAST_SHARE_LEFT = 0.2
"""Of the time limit. Processes that are not ready by then give way to threads, which can still search."""


def remote_crew(
    job: Job, settings: Settings, should_stop: Callable[[], bool], set_up: SetUp = uninterrupted
) -> "Remote | None":
    """Ready for its first legs, unless told to stop before. None if the chains stay in this process."""
    if is_thread_pool(settings.executor):
        return None
    if settings.executor is not None:
        from mixanneal.runtime.backends.remote import Remote

        return _prepared(Remote(job, settings.executor, set_up), should_stop)
    if job.workers == 1 or not job.subject.calls_python:
        return None
    if (settings.time_limit or _LEAST_SECONDS_FOR_PROCESSES) < _LEAST_SECONDS_FOR_PROCESSES:
        return None

    def stops_waiting() -> bool:
        if settings.seconds_left() < _LEAST_SHARE_LEFT * (settings.time_limit or 0):
            raise TimeoutError("processes take too long to start for this time limit")
        return should_stop()

    try:
        from mixanneal.runtime.backends.processes import Processes

        return _prepared(Processes(job), stops_waiting)
    except Exception as error:  # whatever starting processes, or sending them a user's function, may raise
        logger.warning("the workers are threads, which take turns at running Python, because %s", error)
        return None


def _prepared(backend: "Remote", should_stop: Callable[[], bool]) -> "Remote":
    try:
        backend.prepare(should_stop)
    except BaseException:
        backend.close()
        raise
    return backend
