"""Points to try where the reference evaluator does not confirm the best that a search has found.

A search presses against every edge, so the last digit of a sum can decide a `floor` or a comparison there.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice, takewhile
from math import inf, prod

import numpy as np

from mixanneal.api.result import Result
from mixanneal.kernel.core import CellKind, Evaluator, Halt, Probe, Space, score_key
from mixanneal.methods.base import MethodOptions
from mixanneal.runtime.search_problem import Point, SearchProblem
from mixanneal.runtime.settings import Settings
from mixanneal.runtime.worker import Job, Segment, Worker, is_feasible

_GRACE = 0.2
"""Seconds that the fallback may take even past a limit. More finds better points, but overruns further."""
_MOST_REPEATED = 100_000
"""The most evaluations spent on finding earlier bests again."""
_MOST_EVALUATED = 2000
"""The most neighbours that the compiled code evaluates."""
_MOST_NEIGHBOURS = 48
"""The most of those that the reference evaluator, which is far slower, judges."""
_SHARES = (1e-15, 1e-12, 1e-9, 1e-6, 1e-3, 0.03, 0.3)
"""Steps of reals as shares of a value or range, from a few last digits to a good part of the way."""
_INTEGER_STEPS = (1, 2, 3, 4)


def alternatives(
    problem: SearchProblem[Result],
    point: Point,
    method: MethodOptions,
    settings: Settings,
    verdict: Callable[[Point], Result],
    rank: Callable[[Result], tuple[float, ...]],
) -> list[Result]:
    """The verdicts on near neighbours of the point, on earlier bests, and on the way to the best of these."""
    began = settings.elapsed()
    judged: list[tuple[Point, Result]] = []

    def is_late() -> bool:
        return settings.elapsed() - began > _GRACE and settings.is_over()

    def judge_each(points: Iterable[Point]) -> None:
        judged.extend((each, verdict(each)) for each in takewhile(lambda _: not is_late(), points))

    judge_each(_neighbours(problem.evaluator(), problem.space, point, is_late))
    # A chain may be slow to set up, so past a limit it is built only as a last resort.
    if not (settings.is_over() and any(result.feasible for _, result in judged)):
        judge_each(_earlier_bests(problem, method, settings, is_late))
    if judged:
        judge_each(_between(problem.space, point, min(judged, key=lambda each: rank(each[1]))[0]))
    return [result for _, result in judged]


def _earlier_bests(
    problem: SearchProblem[Result], method: MethodOptions, settings: Settings, is_late: Callable[[], bool]
) -> Iterator[Point]:
    """The kernel keeps only its last best, so the first steps of a chain are taken again."""
    budget = min(settings.max_evaluations or _MOST_REPEATED, _MOST_REPEATED)
    job = Job(
        problem=problem,
        method=method,
        start=problem.start,
        seed=settings.seed,
        workers=1,
        max_evaluations=budget,
        target=(),
    )
    if is_late() or np.array_equal(*problem.space.bounds()):
        return
    worker, until, found_at = Worker(job, 0, inf, lambda _: is_late()), 1, 0
    while worker.method.run.halt == Halt.RUNNING:
        worker.run(
            Segment(chain=0, state=None, clock=0, time_limit=inf, until_evaluations=until, until_seconds=inf)
        )
        report = worker.report(with_state=False)
        if report.best_evaluation > found_at:
            yield report.point
        until, found_at = report.evaluations * 3 // 2 + 1, report.best_evaluation


def _neighbours(evaluator: Evaluator, space: Space, point: Point, is_late: Callable[[], bool]) -> list[Point]:
    """Points near by that the compiled code accepts, the best first. Many of the best may lie on the same
    edge as the point itself, so half are drawn evenly from the rest."""
    probe, feasible = Probe(evaluator, point), []
    for cells, values in islice(_changes(space, point), _MOST_EVALUATED):
        if is_late():
            break
        probe.propose(cells, values)
        if is_feasible(score := probe.score()):
            feasible.append((score_key(score), cells, values))
        probe.revert()
    feasible.sort(key=lambda each: each[0])
    half = _MOST_NEIGHBOURS // 2
    chosen = feasible[:half] + feasible[half :: 1 + len(feasible) // half]
    points = [point.copy() for _ in chosen]
    for near, (_, cells, values) in zip(points, chosen, strict=True):
        near[cells] = values
    return points


def _between(space: Space, point: Point, other: Point) -> Iterator[Point]:
    """The point with its reals moved ever further towards those of another."""
    is_real = space.kinds() == CellKind.REAL
    for share in (*_SHARES, 1) if (point != other)[is_real].any() else ():
        yield np.clip(np.where(is_real, (1 - share) * point + share * other, point), *space.bounds())


def _changes(space: Space, point: Point) -> Iterator[tuple[list[int], list[float]]]:
    """Steps up and down for one cell at a time, or swaps in a permutation. The cells come in random order."""
    (lower, upper), kinds = space.bounds(), space.kinds()
    random, is_free = np.random.default_rng(0), lower < upper
    ends = np.repeat([b.first + prod(b.shape) for b in space.blocks], [prod(b.shape) for b in space.blocks])
    for cell in random.permutation(np.flatnonzero(is_free)).tolist():
        value, low, high = point[cell].item(), lower[cell].item(), upper[cell].item()
        if kinds[cell] == CellKind.PLACE:
            for partner in (cell + step for step in _INTEGER_STEPS):
                if partner < ends[cell] and is_free[partner]:
                    yield [cell, partner], [point[partner], value]
            continue
        sizes = {abs(value), high - low}
        steps = (
            [s * size for s in _SHARES for size in sizes] if kinds[cell] == CellKind.REAL else _INTEGER_STEPS
        )
        moved = {min(max(value + sign * step, low), high) for step in steps for sign in (-1, 1)}
        yield from (([cell], [each]) for each in sorted(moved - {value}))
