"""Decides how a call goes on from a checkpoint, and keeps that up to date."""

import logging
import math
import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mixanneal.runtime.checkpoints import file
from mixanneal.runtime.digests import digest_of_structure
from mixanneal.runtime.release import build, release
from mixanneal.runtime.result import Stop
from mixanneal.runtime.search_problem import Point
from mixanneal.runtime.settings import Settings
from mixanneal.runtime.state import SearchState
from mixanneal.runtime.worker import Job, Report, State, Worker, priced

if TYPE_CHECKING:
    from mixanneal.kernel.core import Score

logger = logging.getLogger("mixanneal")

_REST_PER_WRITE = 20
"""A slow disk is written to less often: the pause is this many times as long as the last write."""
_ROUNDING = 1e-6
_ANOTHER = "belongs to another model, or to other data"


class Checkpoint:
    def __init__(self, path: Path, job: Job, settings: Settings) -> None:
        self._path, self._job, self._settings = path, job, settings
        self._space = job.subject.space
        self._identity = job.subject.identity()
        limits = (job.workers, job.max_evaluations, job.target, settings.time_limit, settings.tolerance)
        self._call = digest_of_structure((job.method, job.start, self._space.bounds(), limits))
        self._written, self._rest, self._failing = time.monotonic(), 0.0, False

    def open(self) -> SearchState:
        """The same call goes on exactly. Any other, and any other build, goes on from the best point."""
        contents = file.read(self._path)
        course = SearchState(job=self._job, seed=self._settings.seed)
        if contents is not None:
            record, exact = contents.record, contents.exact
            same_build = exact.get("build") == build()
            if record.data != self._identity.data or (
                same_build and exact.get("model") != self._identity.model
            ):
                raise file.refusal(self._path, _ANOTHER)
            course.earlier = best = self._best_of(record, same_build=same_build)
            if not self._settings.seed_was_given:
                course.seed = record.seed
            if same_build and exact.get("call") == self._call and course.seed == record.seed:
                logger.info("resuming from %s after %d evaluations", self._path, record.evaluations)
                course = self._exactly(course, contents)
            else:
                tell = logger.warning if exact.get("was_interrupted") else logger.info
                other = "with other arguments" if same_build else "by another build of mixanneal"
                tell("%s was saved %s, so the search goes on from its best point alone", self._path, other)
                course.job = self._job_after(course.seed, record.evaluations, best.point)
                course.carried = record.evaluations
        return course

    def remove_drafts(self) -> None:
        file.remove_drafts(self._path)

    def is_due(self, interval: float) -> bool:
        return time.monotonic() - self._written >= max(interval, self._rest)

    def save(
        self, course: SearchState, point: Point, score: "Score", evaluations: int, stop: Stop | None
    ) -> None:
        """Once the time limit is spent, the next call gets a new one, which the states do not fit."""
        began, subject = time.monotonic(), self._job.subject
        record = file.Record(
            release=release(),
            data=self._identity.data,
            seed=course.seed,
            evaluations=evaluations,
            feasible=not score["undefined"] and not score["broken"],
            objectives=self._objectives(score),
            values=subject.plain_values(point),
        )
        exact = {
            "build": build(),
            "model": self._identity.model,
            "was_interrupted": stop in (None, Stop.CANCELLED),
        }
        plan, arrays = ({}, {}) if stop == Stop.TIME_LIMIT else self._exact_part(course)
        try:
            file.write(self._path, file.Contents(record=record, exact=exact | plan, arrays=arrays))
            self._failing = False
        except OSError as error:
            if not self._failing:
                _warn(f"cannot write the checkpoint '{self._path}': {error.strerror or error}")
            self._failing = True
        self._written = time.monotonic()
        self._rest = _REST_PER_WRITE * (self._written - began)

    def _exact_part(self, course: SearchState) -> tuple[dict[str, object], dict[str, bytes]]:
        arrays = {f"{n} {name}": each for n, state in course.states.items() for name, each in state.items()}
        if course.job.start is not None:
            arrays["start"] = course.job.start.tobytes()
        plan = {name: getattr(course, name) for name in ("carried", "time_limit", "clock", "mark")}
        return plan | {"call": self._call, "inherited": course.job.seed - course.seed}, arrays

    def _exactly(self, course: SearchState, contents: file.Contents) -> SearchState:
        exact, arrays = contents.exact, dict(contents.arrays)
        try:
            start = np.frombuffer(arrays.pop("start")).copy() if "start" in arrays else None
            job = self._job_after(course.seed, int(exact["inherited"]), start)
            times = {name: float(exact[name]) for name in ("time_limit", "clock", "mark")}
            course = replace(course, job=job, carried=int(exact["carried"]), **times)  # type: ignore[arg-type]
            states: dict[int, State] = {}
            for key, array in arrays.items():
                number, _, name = key.partition(" ")
                states.setdefault(range(job.workers).index(int(number)), {})[name] = array
            reader = Worker(job, 0, 0)
            for chain, state in states.items():
                reader.restore(state)
                for name in ("evaluator/point", "run/best"):
                    self._space.check(np.frombuffer(state[name]))
                course.note(chain, reader.report())
        except (ValueError, TypeError, LookupError, OverflowError):
            raise file.refusal(self._path, "is damaged") from None
        return course

    def _job_after(self, seed: int, evaluations: int, start: Point | None) -> Job:
        """For what earlier calls have left of the budget, with other random numbers than theirs."""
        budget = self._job.max_evaluations and max(0, self._job.max_evaluations - evaluations)
        workers = min(self._job.workers, budget or self._job.workers)
        return replace(
            self._job, start=start, seed=seed + evaluations, max_evaluations=budget, workers=workers
        )

    def _best_of(self, record: file.Record, *, same_build: bool) -> Report:
        """Unless digests have proven that the model is the same, it must give this point the same price."""
        subject = self._job.subject
        try:
            point = subject.point_of(record.values)
            self._space.check(point)
        except (ValueError, TypeError, LookupError, OverflowError):
            raise file.refusal(self._path, "holds values that this call does not allow") from None
        best = priced(subject, point)
        objectives = self._objectives(best.score)
        drift = 0 if same_build and subject.is_plain_function else _ROUNDING
        agrees = best.feasible >= record.feasible and _agree(objectives, record.objectives, drift)
        if agrees or (same_build and self._identity.is_complete):
            return best
        again = priced(subject, point)
        if (again.feasible, self._objectives(again.score)) == (best.feasible, objectives):
            raise file.refusal(self._path, _ANOTHER)
        return best  # of a noisy function, which cannot be told from another

    def _objectives(self, score: "Score") -> list[float]:
        ranks = zip(self._job.subject.factors, score["objective"], strict=True)
        return [] if score["undefined"] else [float(factor * value) for factor, value in ranks]


def _agree(first: list[float], second: list[float], drift: float) -> bool:
    pairs = zip(first, second, strict=False)
    return len(first) == len(second) and all(
        math.isclose(a, b, rel_tol=_ROUNDING, abs_tol=drift) for a, b in pairs
    )


def _warn(message: str) -> None:
    try:
        warnings.warn(f"{message}; the search goes on", RuntimeWarning, stacklevel=1)
    except RuntimeWarning:  # where warnings are errors, this one must still not end the search
        logger.warning("%s; the search goes on", message)
