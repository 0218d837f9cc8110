"""The limits and arguments that every search takes."""

import math
import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from mixanneal.methods import checks

DEFAULT_TOLERANCE = 1e-6
MOST_WORKERS = 1024


class Settings:
    """The checked arguments of one call; see `Model.solve`. The time limit counts from their creation."""

    def __init__(
        self,
        *,
        time_limit: float | None = None,
        max_evaluations: int | None = None,
        target: float | Sequence[float] | None = None,
        seed: int | None = None,
        workers: int = 1,
        callback: Callable[[Any], object] | None = None,
        cancel: Event | None = None,
        progress: bool = False,
        checkpoint: str | os.PathLike[str] | None = None,
        executor: Any = None,
        tolerance: float = DEFAULT_TOLERANCE,
    ) -> None:
        if time_limit is not None and checks.number("time_limit", time_limit) <= 0:
            raise ValueError(f"time_limit must be positive, got {time_limit!r}")
        if max_evaluations is not None:
            max_evaluations = checks.integer("max_evaluations", max_evaluations, least=1)
        if checks.integer("workers", workers, least=1) > MOST_WORKERS:
            raise ValueError(f"workers must be at most {MOST_WORKERS}, got {workers}")
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function of one Result, got {callback!r}")
        if cancel is not None and not callable(getattr(cancel, "is_set", None)):
            raise TypeError(f"cancel must be a threading.Event, got {cancel!r}")
        if not isinstance(progress, bool | np.bool_):
            raise TypeError(f"progress must be True or False, got {progress!r}")
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise TypeError(
                f"executor must be a concurrent.futures executor or a Dask client, got {executor!r}"
            )
        self._began = time.monotonic()
        self.time_limit = None if time_limit is None or time_limit == math.inf else float(time_limit)
        self.max_evaluations, self.workers = max_evaluations, int(workers)
        self.target = _checked_target(target)
        """Targets for the first objectives, in the user's terms."""
        self.seed = int.from_bytes(os.urandom(4)) if seed is None else checks.integer("seed", seed)
        self.seed_was_given = seed is not None
        self.callback, self.cancel, self.progress = callback, cancel, bool(progress)
        self.checkpoint = None if checkpoint is None else _checked_checkpoint(checkpoint)
        self.executor = executor
        self.tolerance = checked_tolerance(tolerance)

    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def seconds_left(self) -> float:
        return math.inf if self.time_limit is None else self.time_limit - self.elapsed()

    def cancelled(self) -> bool:
        return self.cancel is not None and self.cancel.is_set()

    def is_over(self, reserve: float = 0.0) -> bool:
        """Whether the call is cancelled, or has no more than `reserve` seconds left."""
        return self.cancelled() or self.seconds_left() <= reserve

    def call_back(self, result: Any) -> bool:
        """Call the callback. True if it asks to stop, by returning true or (as in SciPy) by StopIteration."""
        try:
            return self.callback is not None and bool(self.callback(result))
        except StopIteration:
            return True

    def check_target(self, ranks: int) -> None:
        if len(self.target) > ranks:
            raise ValueError(f"target has {len(self.target)} value(s), but there are {ranks} objective(s)")


def checked_tolerance(tolerance: object) -> float:
    checked = checks.number("tolerance", tolerance)
    if not 0 <= checked < math.inf:
        raise ValueError(f"tolerance must be finite and not negative, got {tolerance!r}")
    return checked


def _checked_target(target: object) -> tuple[float, ...]:
    if target is None:
        return ()
    if isinstance(target, np.ndarray):
        target = target.tolist()
    values = target if isinstance(target, list | tuple) else [target]
    return tuple(checks.number("target", value) for value in values)


def _checked_checkpoint(checkpoint: object) -> Path:
    if not isinstance(checkpoint, str | os.PathLike):
        raise TypeError(f"checkpoint must be the path of a file, got {checkpoint!r}")
    path = Path(checkpoint).absolute()  # a user's function may change the working directory
    if os.path.exists(path) and not os.path.isfile(path):
        raise ValueError(f"the checkpoint '{path}' must be a plain file")
    if not os.path.isdir(path.parent):
        raise ValueError(f"the folder of the checkpoint '{path}' does not exist")
    return path
