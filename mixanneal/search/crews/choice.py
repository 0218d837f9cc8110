"""Which crew a search gets."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from mixanneal.search.settings import Settings
from mixanneal.search.worker import Job

if TYPE_CHECKING:
    from mixanneal.search.crews.remote import Remote

logger = logging.getLogger("mixanneal")

_LEAST_SECONDS_FOR_PROCESSES = 1
"""Starting them would take most of a shorter time limit."""


def remote_crew(job: Job, settings: Settings, should_stop: Callable[[], bool]) -> "Remote | None":
    """Ready for its first legs, unless told to stop before. None if the chains stay in this process."""
    if isinstance(settings.executor, ThreadPoolExecutor):
        return None
    if settings.executor is not None:
        from mixanneal.search.crews.remote import Remote

        return _prepared(Remote(job, settings.executor), should_stop)
    if job.workers == 1 or not job.subject.calls_python:
        return None
    if (settings.time_limit or _LEAST_SECONDS_FOR_PROCESSES) < _LEAST_SECONDS_FOR_PROCESSES:
        return None
    from mixanneal.search.crews.remote import Processes

    try:
        return _prepared(Processes(job), should_stop)
    except Exception as error:  # whatever pickling a user's function, or loading it again, may raise
        logger.warning("the workers are threads, which take turns at running Python, because %s", error)
        return None


def _prepared(crew: "Remote", should_stop: Callable[[], bool]) -> "Remote":
    try:
        crew.prepare(should_stop)
    except BaseException:
        crew.close()
        raise
    return crew
