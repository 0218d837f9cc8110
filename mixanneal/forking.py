"""Lets a host fork while other threads are inside mixanneal, as gunicorn, Celery and multiprocessing do.

The child has only the thread that forked, so a lock that another thread held would stay locked for ever.
The package imports this module first of all, so that its very first use is covered.
"""

import functools
import logging  # noqa: F401
import os
import sys
import time
from threading import Lock, RLock, get_ident
from types import FrameType
from typing import TYPE_CHECKING

_POLL_SECONDS = 0.001
_LONGEST_WAIT = 20
"""The most seconds that a fork waits for imports, since one may itself be waiting for the forking thread."""

LLVM_LOCK = RLock()
"""Held around every use of LLVM, whose own state a child could not repair. A fork waits for it."""


class ProcessLock:
    """A lock that is free in the child of a fork. What it guards must be usable at any moment."""

    def __init__(self) -> None:
        self._by_process: dict[int, Lock] = {}

    def __enter__(self) -> None:
        self._by_process.setdefault(os.getpid(), Lock()).acquire()

    def __exit__(self, *_: object) -> None:
        self._by_process[os.getpid()].release()


if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property as cached_property  # noqa: TID251
else:

    class cached_property(functools.cached_property):  # noqa: TID251
        """Python 3.11's holds one lock for all instances, so one model could wait for another's work."""

        def __get__(self, instance: object, owner: type | None = None) -> object:
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))


def _before_fork() -> None:
    """Wait until no other thread is in LLVM or in one of our lazy imports, which lock their modules."""
    LLVM_LOCK.acquire()
    deadline = time.monotonic() + _LONGEST_WAIT
    while time.monotonic() < deadline and any(
        _imports_for_us(frame) for thread, frame in sys._current_frames().items() if thread != get_ident()
    ):
        time.sleep(_POLL_SECONDS)


def _imports_for_us(frame: FrameType | None) -> bool:
    """Whether a stack, read from its innermost frame, holds an import that a call of mixanneal led to."""
    is_importing = False
    while frame is not None:
        if is_importing and str(frame.f_globals.get("__name__")).partition(".")[0] == __package__:
            return True
        is_importing |= frame.f_code.co_filename == "<frozen importlib._bootstrap>"
        frame = frame.f_back
    return False


# The last handler to be registered runs first. That of `logging` takes a lock which imports need.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=LLVM_LOCK.release, after_in_child=LLVM_LOCK.release
    )
