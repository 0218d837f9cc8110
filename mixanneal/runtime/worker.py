"""One chain, run leg by leg. Between two legs its state can be saved, or moved to another process."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mixanneal.heuristics.points import completed
from mixanneal.kernel.core import Halt, Pause, Run
from mixanneal.methods.base import MethodOptions
from mixanneal.runtime.search_problem import Point, SearchProblem
from mixanneal.runtime.variations import variations

if TYPE_CHECKING:
    from mixanneal.kernel.core import Score

State: TypeAlias = dict[str, bytes]
"""The kernel's memory of one chain. Only the same build of mixanneal can make sense of it."""


class ForeignState(ValueError):
    """A state that was saved from another kind of chain."""


@dataclass(frozen=True, kw_only=True)
class Job:
    """All that it takes to build any chain of a search, in any process."""

    subject: SearchProblem[Any]
    method: MethodOptions
    start: Point | None
    seed: int
    workers: int
    max_evaluations: int | None
    target: tuple[float, ...]
    """In the kernel's terms."""

    def budget(self, number: int) -> int | None:
        return self.max_evaluations and (self.max_evaluations + self.workers - 1 - number) // self.workers


@dataclass(frozen=True, kw_only=True)
class Leg:
    """A stretch of one chain's search. Times are on the search's clock, which all chains share."""

    number: int
    state: State | None
    """None for the chain's first leg."""
    clock: float
    time_limit: float
    until_evaluations: float
    until_seconds: float


@dataclass(frozen=True, kw_only=True)
class Report:
    """Where a chain stands."""

    evaluations: int
    best_evaluation: int
    work: int
    seconds: float
    halt: Halt
    point: Point
    score: "Score"
    state: State | None

    @property
    def feasible(self) -> bool:
        return not self.score["undefined"] and not self.score["broken"]

    @property
    def met_goal(self) -> bool:
        """Whether it has reached the target or, where there is no objective, any feasible point."""
        return self.halt == Halt.TARGET if self.score["objective"] else self.feasible


def standing(score: "Score") -> tuple[float, ...]:
    """Lower is better, in the order in which a Run keeps its best."""
    objectives = [] if score["undefined"] else score["objective"]
    return (score["undefined"], score["broken"] > 0, score["violation"], *objectives)


def chain_seed(seed: int, chain: int) -> int:
    """Hashed, because the generator's streams from nearby states would overlap."""
    return int.from_bytes(hashlib.blake2b(f"{seed}/{chain}".encode(), digest_size=8).digest())


def priced(subject: SearchProblem[Any], point: Point) -> Report:
    """The report of a chain that does nothing but price this point."""
    run = Run(subject.evaluator(), 0)
    run.price_only(point)
    return _report(run, None)


class Worker:
    """`should_stop` is asked every few milliseconds. The step in hand then has `grace` seconds to end,
    since a chain that is stopped within a step cannot go on from there."""

    def __init__(
        self,
        job: Job,
        number: int,
        time_limit: float,
        should_stop: Callable[[Run], bool] | None = None,
        grace: float = 0,
    ) -> None:
        subject, seed = job.subject, chain_seed(job.seed, number)
        self._pause = Pause()
        watcher = should_stop and _Watcher(should_stop, self._pause, grace)
        run = Run(subject.evaluator(), seed, job.budget(number), time_limit, job.target, watcher)
        start = None if job.start is None else completed(job.start, run.evaluator.space, seed)
        self._variations = variations(job.method.users_moves(subject.declared_moves), subject, run)
        self.method = job.method.build(run, start, self._variations)
        self._held: State | None = None

    def run(self, leg: Leg) -> None:
        self.restore(leg.state)
        self._held = None
        self._pause.evaluations = leg.until_evaluations
        self.method.run.set_clock(leg.clock)
        # Each leg takes a step at least, however late it begins.
        self._pause.seconds = max(leg.until_seconds, np.nextafter(self.method.run.seconds, np.inf))
        self.method.search(self._pause)
        if self.method.run.halt != Halt.RUNNING:
            for variation in self._variations:
                variation.check_was_valid()

    def report(self, *, with_state: bool = True) -> Report:
        if with_state:
            self._held = {name: memory.tobytes() for name, memory in self._memory().items()}
        return _report(self.method.run, self._held if with_state else None)

    def restore(self, state: State | None) -> None:
        if state is None or state is self._held:
            return
        sizes = {name: len(saved) for name, saved in state.items()}
        self.method.make_room({name.removeprefix("method/"): size for name, size in sizes.items()})
        memory = self._memory()
        if sizes != {name: len(each) for name, each in memory.items()}:
            raise ForeignState("the state of a chain does not fit this build of mixanneal")
        for name, saved in state.items():
            memory[name][:] = np.frombuffer(saved, np.uint8)
        self._held = state

    def _memory(self) -> dict[str, NDArray[np.uint8]]:
        run = self.method.run
        parts = {"method": self.method.memory(), "run": run.memory(), "evaluator": run.evaluator.memory()}
        return {
            f"{part}/{name}": np.frombuffer(each, np.uint8)
            for part, memory in parts.items()
            for name, each in memory.items()
        }


def _report(run: Run, state: State | None) -> Report:
    point, score = run.best_so_far()
    return Report(
        evaluations=run.evaluations,
        best_evaluation=run.best_evaluation,
        work=run.evaluator.work,
        seconds=run.seconds,
        halt=Halt(run.halt),
        point=point,
        score=score,
        state=state,
    )


class _Watcher:
    """Apart from the Worker, so that no cycle keeps a chain's memory alive."""

    def __init__(self, should_stop: Callable[[Run], bool], pause: Pause, grace: float) -> None:
        self._should_stop, self._pause, self._grace = should_stop, pause, grace
        self._deadline = np.inf

    def __call__(self, run: Run) -> bool:
        if self._should_stop(run):
            self._pause.evaluations = 0
            self._deadline = min(self._deadline, run.seconds + self._grace)
        return run.seconds + run.seconds / max(1, run.evaluations) >= self._deadline  # a call may be slow
