"""A model's machine code: made once, on a thread of its own so that the caller can stop waiting."""

import logging
import os
import time
from concurrent.futures import CancelledError, Future
from functools import partial
from typing import TYPE_CHECKING

from mixanneal.forking import ProcessLock
from mixanneal.problem.declarations import Problem
from mixanneal.runtime.background import ends_before, in_background
from mixanneal.runtime.set_up import CutShort
from mixanneal.runtime.settings import Settings

if TYPE_CHECKING:
    from mixanneal.heuristics.pipeline import AnalysedProgram

logger = logging.getLogger("mixanneal")


class Compilation:
    """Caches the program for the latest tolerance. If a solve stops waiting, the next gets the program."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.set_up_lock = ProcessLock()
        self._latest: tuple[float, AnalysedProgram] | None = None
        self._under_way: dict[tuple[int, float], Future[AnalysedProgram]] = {}
        """Keyed by process id and tolerance, since the child of a fork lacks its parent's compiling threads.
        """

    def program(self, settings: Settings, reserve: float) -> "AnalysedProgram":
        """The compiled program. Raises `CutShort` on a cancel, or `reserve` seconds before the time limit."""
        if settings.cancelled():
            raise CutShort(settings)
        try:
            return self._awaited(settings, reserve, daemon=True)
        except CancelledError:  # The process is ending, and lets no daemon thread into LLVM any more.
            return self._awaited(settings, reserve, daemon=False)

    def _awaited(self, settings: Settings, reserve: float, *, daemon: bool) -> "AnalysedProgram":
        if (latest := self._latest) and latest[0] == settings.tolerance:
            return latest[1]
        key = os.getpid(), settings.tolerance
        own: Future[AnalysedProgram] = Future()
        try:
            if (pending := self._under_way.setdefault(key, own)) is own:
                in_background(own, partial(self._compile, *key), "mixanneal compiler", daemon=daemon)
        except BaseException:  # Ctrl-C must not leave a compilation listed that no thread works on.
            self._under_way.pop(key, None)
            raise
        if not ends_before(pending, partial(settings.is_over, reserve)):
            raise CutShort(settings)
        # After a failure, such as a lack of memory, the next solve tries again.
        self._under_way.pop(key, None)
        return pending.result()

    def _compile(self, process: int, tolerance: float) -> "AnalysedProgram":
        from mixanneal.heuristics.pipeline import compile_problem

        began = time.monotonic()
        program = compile_problem(self.problem, tolerance)
        logger.info("compiled in %.3f s", time.monotonic() - began)
        self._latest = tolerance, program
        self._under_way.pop((process, tolerance), None)
        return program
