"""A model's machine code: made once, on a thread of its own so that the caller can stop waiting."""

import logging
import time
from concurrent.futures import CancelledError, Future, wait
from threading import Lock, Thread, current_thread, main_thread
from typing import TYPE_CHECKING

from mixanneal.problem.declarations import Problem
from mixanneal.search.settings import Settings

if TYPE_CHECKING:
    from mixanneal.compiler import Program

logger = logging.getLogger("mixanneal")

_POLL_SECONDS = 0.01


class Compilation:
    """Keeps the Program for the tolerance last asked for. One not waited for serves the next solve."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._lock = Lock()
        self._latest: tuple[float, Future[Program]] | None = None

    def program(self, settings: Settings, reserve: float) -> "Program | None":
        """None if the call is cancelled first, or comes within `reserve` seconds of its time limit."""
        if settings.cancelled():
            return None
        with self._lock:
            if self._latest is None or self._latest[0] != settings.tolerance:
                self._latest = settings.tolerance, Future()
                # A script that Ctrl-C has ended should not wait for the compiler.
                daemon = current_thread() is main_thread() and main_thread().is_alive()
                Thread(
                    target=self._compile, args=self._latest, name="mixanneal compiler", daemon=daemon
                ).start()
            pending = self._latest[1]
        while not pending.done():
            left = settings.seconds_left() - reserve
            if settings.cancelled() or left <= 0:
                return None
            wait([pending], min(left, _POLL_SECONDS))
        if isinstance(pending.exception(), CancelledError):  # The main thread began it, and has ended.
            self._latest = None
            return self.program(settings, reserve)
        return pending.result()

    def _compile(self, tolerance: float, outcome: "Future[Program]") -> None:
        try:
            from mixanneal.compiler import compile_problem

            began = time.monotonic()
            program = compile_problem(self.problem, tolerance)
            logger.info("compiled in %.3f s", time.monotonic() - began)
            outcome.set_result(program)
        except BaseException as failure:
            outcome.set_exception(failure)
