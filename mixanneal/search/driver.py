"""Runs one chain per worker within the limits, and returns the best that any of them found."""

import hashlib
import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Generic

import numpy as np

from mixanneal.kernel.method import Method
from mixanneal.kernel.run import TRACE_COLUMNS, Halt, Run
from mixanneal.kernel.variations.variation import Variation
from mixanneal.search.methods.base import MethodOptions
from mixanneal.search.monitor import Monitor, standing
from mixanneal.search.result import Effort, Stop
from mixanneal.search.settings import Settings
from mixanneal.search.starts import completed
from mixanneal.search.subject import ResultT, Subject
from mixanneal.search.variations import variations

logger = logging.getLogger("mixanneal")

_POLL_SECONDS = 0.01
_REASONS = (Halt.TARGET, Halt.CANCELLED, Halt.TIME_LIMIT, Halt.MAX_EVALUATIONS, Halt.CONVERGED)
"""Where chains halt for different reasons, the first of these stands for all."""


def search(subject: Subject[ResultT], method: MethodOptions, settings: Settings) -> ResultT:
    """Search until a limit is reached. After Ctrl-C, the KeyboardInterrupt's `result` is the best so far."""
    settings.check_target(len(subject.factors))
    return _Search(subject, method, settings).run()


def chain_seed(seed: int, chain: int) -> int:
    """Hashed, because the generator's streams from nearby states would overlap."""
    return int.from_bytes(hashlib.blake2b(f"{seed}/{chain}".encode(), digest_size=8).digest())


class _Search(Generic[ResultT]):
    def __init__(self, subject: Subject[ResultT], method: MethodOptions, settings: Settings) -> None:
        self.subject, self.method, self.settings = subject, method, settings
        self.monitor = Monitor(subject, settings, method.name)
        self.chains: list[Method] = []
        self.variations: list[Variation] = []
        self.failures: list[BaseException] = []

    def run(self) -> ResultT:
        try:
            try:
                self._search()
            finally:
                self.monitor.close()
        except KeyboardInterrupt as interrupt:
            if any(chain.run.best_evaluation for chain in self.chains):
                vars(interrupt)["result"] = self._result(self._winner(), Stop.CANCELLED)
            raise
        winner = self._winner()
        result = self._result(winner, self._stop(winner.run))
        logger.info("%s stopped (%s) after %d evaluations", self.method.name, result.stop, result.evaluations)
        self.monitor.report_last(result, winner.run.best_so_far()[1])
        return result

    def _search(self) -> None:
        settings = self.settings
        evaluators = [self.subject.evaluator()]
        lower, upper = evaluators[0].space.bounds()
        if np.array_equal(lower, upper):
            run = Run(evaluators[0], 0)
            self.chains.append(Method(run))
            run.price_only(lower)
            return

        workers = min(settings.workers, settings.max_evaluations or settings.workers)
        evaluators += [self.subject.evaluator() for _ in range(1, workers)]
        # A Python function may depend on its caller's thread. Otherwise that thread is kept for reporting.
        inline = workers == 1 and (evaluators[0].calls_python or not self.monitor.wanted)
        reserve = self.subject.result_seconds() if settings.time_limit else 0.0
        target = [
            value / factor for value, factor in zip(settings.target, self.subject.factors, strict=False)
        ]
        for number, evaluator in enumerate(evaluators):
            seed = chain_seed(settings.seed, number)
            budget = settings.max_evaluations and (settings.max_evaluations + workers - 1 - number) // workers
            start = self.subject.start
            start = None if start is None else completed(start, evaluator.space, seed)
            watcher = _reporting(self.monitor) if inline else self.monitor.watch
            run = Run(evaluator, seed, budget, settings.seconds_left() - reserve, target, watcher)
            own = variations(self.method.users_moves(self.subject.declared_moves), self.subject, run)
            self.variations += own
            self.chains.append(self.method.build(run, start, own))
        if inline:
            self._run_chain(self.chains[0])
        else:
            self._run_on_threads()
        if self.failures:
            raise self.failures[0]
        for variation in self.variations:
            variation.check_was_valid()

    def _run_chain(self, chain: Method) -> None:
        try:
            chain.search()
        except BaseException as failure:
            self.failures.append(failure)
            self.monitor.stopped = True
        self.monitor.watch(chain.run)
        if _met_goal(chain.run):
            self.monitor.goal_met(chain.run)

    def _run_on_threads(self) -> None:
        # Thread.join is not safe to repeat after Ctrl-C has interrupted it, so wait on futures instead.
        from concurrent.futures import ThreadPoolExecutor, wait

        with ThreadPoolExecutor(len(self.chains), "mixanneal") as pool:
            try:
                running = [pool.submit(self._run_chain, chain) for chain in self.chains]
                while wait(running, _POLL_SECONDS).not_done:
                    self.monitor.report()
            except BaseException:
                self.monitor.stopped = True
                raise

    def _winner(self) -> Method:
        priced = [chain for chain in self.chains if chain.run.best_evaluation]
        if finishers := [chain for chain in priced if _met_goal(chain.run)]:
            return min(finishers, key=lambda chain: chain.run.evaluations)
        return min(priced, key=lambda chain: standing(chain.run.best_so_far()[1]))

    def _stop(self, winner: Run) -> Stop:
        halts = {winner.halt} if _met_goal(winner) else {chain.run.halt for chain in self.chains}
        return Stop[min(map(Halt, halts), key=_REASONS.index).name]

    def _result(self, winner: Method, stop: Stop) -> ResultT:
        trace = dict(zip(TRACE_COLUMNS, winner.run.trace().T, strict=True))
        if winner.run.evaluator.space.size != 2:
            del trace["x"], trace["y"]
        trace["seconds"] += max(0, self.settings.elapsed() - max(chain.run.seconds for chain in self.chains))
        factor = self.subject.factors[0] if self.subject.factors else math.nan
        trace["best"] *= factor
        trace["current"] *= factor
        effort = Effort(
            evaluations=sum(chain.run.evaluations for chain in self.chains),
            seed=self.settings.seed,
            stop=stop,
            method=self.method.name,
            trace=trace,
            details={} if type(winner) is Method else self.method.details(winner, factor),
        )
        result = self.subject.result(*winner.run.best_so_far(), effort)
        return replace(result, seconds=self.settings.elapsed())


def _met_goal(run: Run) -> bool:
    """Whether the chain has reached the target or, where there is no objective, any feasible point."""
    if run.evaluator.ranks or not run.best_evaluation:
        return run.halt == Halt.TARGET
    score = run.best_so_far()[1]
    return not score["undefined"] and not score["broken"]


def _reporting(monitor: Monitor[ResultT]) -> Callable[[Run], bool]:
    """A watcher for a chain that runs on the caller's own thread."""

    def watch_and_report(run: Run) -> bool:
        stop = monitor.watch(run)
        monitor.report()
        return stop or monitor.stopped

    return watch_and_report
