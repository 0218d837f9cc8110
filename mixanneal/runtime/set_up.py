"""Honours the time limit and a cancel during the work that comes before the first move."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Protocol, TypeVar

from mixanneal.forking import ProcessLock
from mixanneal.runtime.background import ends_before, in_background
from mixanneal.runtime.result import Stop
from mixanneal.runtime.settings import Settings

T = TypeVar("T")

_GRACE = 0.05
"""Seconds that set-up may run past the time limit, so that the shortest limit still gets some moves."""


class CutShort(Exception):
    """The time limit or a cancel came before the search could begin."""

    def __init__(self, settings: Settings) -> None:
        self.stop = Stop.CANCELLED if settings.cancelled() else Stop.TIME_LIMIT


class SetUp(Protocol):
    def __call__(self, work: Callable[[], T], /) -> T:
        """Do one piece of set-up and return its outcome, or raise `CutShort`."""


def uninterrupted(work: Callable[[], T], /) -> T:
    """The `SetUp` for work that may call the user's Python functions, which stay on the caller's thread."""
    return work()


class WithinLimits:
    """The `SetUp` that works on another thread, and leaves it to finish alone if a limit comes first.

    All solves of one model share `lock`, or a series of short ones would pile up such threads. `reserve` is
    the number of seconds to keep for checking the result.
    """

    def __init__(self, settings: Settings, reserve: float, lock: ProcessLock) -> None:
        self._settings, self._reserve, self._lock = settings, reserve, lock

    def __call__(self, work: Callable[[], T], /) -> T:
        if self._settings.time_limit is None and self._settings.cancel is None:
            return work()
        if self._is_over():
            raise CutShort(self._settings)
        is_wanted = True

        def work_if_wanted() -> T:
            with self._lock:
                if not is_wanted:
                    raise CutShort(self._settings)
                return work()

        outcome: Future[T] = Future()
        try:
            in_background(outcome, work_if_wanted, "mixanneal set-up")
            if not ends_before(outcome, self._is_over):
                raise CutShort(self._settings)
        finally:
            is_wanted = False
        return outcome.result()

    def _is_over(self) -> bool:
        return self._settings.is_over(self._reserve - _GRACE)
