"""Work on other threads, or on the caller's own where the system refuses to start one.

The pools of `concurrent.futures` do not serve a library: they refuse work once the main thread has ended,
and make the process wait at its exit even for work that a daemon thread gave them.
"""

import logging
import sys
from collections.abc import Callable
from concurrent.futures import Executor, Future, wait
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

logger = logging.getLogger("mixanneal")

T = TypeVar("T")

POLL_SECONDS = 0.01
"""How often a thread that waits for others looks at its limits."""


def fulfil(future: Future[T], work: Callable[[], T]) -> Future[T]:
    """Does the work on this thread, unless the future has been cancelled."""
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(work())
        except BaseException as failure:
            future.set_exception(failure)
    return future


def in_background(future: Future[T], work: Callable[[], T], name: str, *, daemon: bool = True) -> Future[T]:
    """Starts work that the caller may stop waiting for."""
    if _started(partial(fulfil, future, work), name, daemon) is None:
        fulfil(future, work)
    return future


def ends_before(future: Future[Any], should_stop: Callable[[], bool]) -> bool:
    """Waits for the future, and returns False if told to stop first."""
    while not future.done():
        if should_stop():
            return False
        wait([future], POLL_SECONDS)
    return True


def is_thread_pool(executor: object) -> bool:
    """The class is looked up and not imported, since its import fails once the main thread has ended."""
    pool = getattr(sys.modules.get("concurrent.futures.thread"), "ThreadPoolExecutor", None)
    return pool is not None and isinstance(executor, pool)


class ThreadPool(Executor):
    """Up to `size` threads, which are daemons if the caller is one. Only one thread may submit work."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._threads: list[Thread] = []
        self._tasks: SimpleQueue[Callable[[], object] | None] = SimpleQueue()

    def submit(self, function: Callable[..., T], /, *arguments: Any, **keywords: Any) -> Future[T]:
        if len(self._threads) < self._size:
            if thread := _started(self._serve, f"mixanneal_{len(self._threads)}", daemon=None):
                self._threads.append(thread)
            else:
                self._size = len(self._threads)
        future: Future[T] = Future()
        task = partial(fulfil, future, partial(function, *arguments, **keywords))
        if self._threads:
            self._tasks.put(task)
        else:
            task()
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._tasks.put(None)
        for thread in self._threads if wait else ():
            thread.join()

    def _serve(self) -> None:
        while task := self._tasks.get():
            task()
        self._tasks.put(None)  # for the next thread


def _started(target: Callable[[], object], name: str, daemon: bool | None) -> Thread | None:
    thread = Thread(target=target, name=name, daemon=daemon)
    try:
        thread.start()
    except RuntimeError as refusal:
        logger.info("going on with fewer threads: %s", refusal)
        return None
    return thread
