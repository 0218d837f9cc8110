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
"""How often a waiting thread checks its limits. Shorter answers a cancel sooner, but takes the GIL more."""


def _fulfil(future: Future[T], work: Callable[[], T]) -> Future[T]:
    """Do the work on this thread and put its outcome in the future, unless that has been cancelled."""
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(work())
        except BaseException as failure:
            future.set_exception(failure)
    return future


def in_background(future: Future[T], work: Callable[[], T], name: str, *, daemon: bool = True) -> Future[T]:
    """Start work on a new thread, so that the caller can stop waiting for it."""
    if _started(partial(_fulfil, future, work), name, daemon) is None:
        _fulfil(future, work)
    return future


def ends_before(future: Future[Any], should_stop: Callable[[], bool]) -> bool:
    """Wait for the future. Return False if `should_stop` says so first."""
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
        task = partial(_fulfil, future, partial(function, *arguments, **keywords))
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
        self._tasks.put(None)  # Pass the signal to stop on to the next thread.


def _started(target: Callable[[], object], name: str, daemon: bool | None) -> Thread | None:
    thread = Thread(target=target, name=name, daemon=daemon)
    try:
        thread.start()
    except RuntimeError as refusal:
        logger.info("going on with fewer threads: %s", refusal)
        return None
    return thread
