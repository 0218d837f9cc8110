"""The way into a search: makes the job, resumes it from any checkpoint, and hands it to the driver."""

from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from mixanneal.methods.base import MethodOptions
from mixanneal.runtime.driver import Driver
from mixanneal.runtime.result import Stop
from mixanneal.runtime.search_problem import ResultT, SearchProblem
from mixanneal.runtime.set_up import CutShort, SetUp, uninterrupted
from mixanneal.runtime.settings import Settings
from mixanneal.runtime.state import SearchState
from mixanneal.runtime.worker import ChainReport, Job, evaluate_once


def search(
    problem: SearchProblem[ResultT], method: MethodOptions, settings: Settings, set_up: SetUp = uninterrupted
) -> ResultT:
    """Search until a limit is reached. After Ctrl-C, the KeyboardInterrupt's `result` is the best so far.

    If `set_up` raises `CutShort` before there is any point to return, so does this.
    """
    settings.check_target(len(problem.factors))
    job = Job(
        problem=problem,
        method=method,
        start=problem.start,
        seed=settings.seed,
        workers=min(settings.workers, settings.max_evaluations or settings.workers),
        max_evaluations=settings.max_evaluations,
        target=tuple(value / factor for value, factor in zip(settings.target, problem.factors, strict=False)),
    )
    lower, upper = problem.space.bounds()
    if np.array_equal(lower, upper):
        state = SearchState(job=job, seed=job.seed, extra_evaluations=1)
        return _unsearched(state, evaluate_once(problem, lower), settings, Stop.CONVERGED)
    if not method.evaluates_blocks:
        return _run(job, settings, set_up)
    if not problem.is_plain_function:
        raise ValueError(
            f"{method.name} evaluates parallel blocks for ma.minimize only; "
            "a model's workers run a chain each"
        )

    from mixanneal.runtime.backends.blocks import block_caller

    with block_caller(job, settings) as caller:
        one_chain = replace(job, problem=problem.in_blocks(caller), workers=1)
        settings = copy(settings)
        settings.executor = None  # It evaluates the blocks, while the chain itself stays in this process.
        return _run(one_chain, settings, set_up)


def _run(job: Job[ResultT], settings: Settings, set_up: SetUp) -> ResultT:
    if settings.checkpoint is None:
        return Driver(SearchState(job=job, seed=job.seed), settings, None, set_up).run()

    from mixanneal.runtime.checkpoints.checkpoint import Checkpoint
    from mixanneal.runtime.checkpoints.file import remove_drafts

    checkpoint = set_up(partial(Checkpoint, settings.checkpoint, job, settings))
    state = set_up(checkpoint.open)
    remove_drafts(settings.checkpoint)
    if state.earlier_best and state.job.max_evaluations == 0:
        return _unsearched(state, state.earlier_best, settings, Stop.MAX_EVALUATIONS)
    try:
        return Driver(state, settings, checkpoint, set_up).run()
    except CutShort as cut:
        if state.earlier_best is None:
            raise
        return _unsearched(state, state.earlier_best, settings, cut.stop)


def _unsearched(state: SearchState[ResultT], best: ChainReport, settings: Settings, stop: Stop) -> ResultT:
    """The result of a call that makes no move."""
    result = state.job.problem.result(best.point, best.score, state.effort(stop))
    result = replace(result, seconds=settings.elapsed())
    settings.call_back(result)
    return result
