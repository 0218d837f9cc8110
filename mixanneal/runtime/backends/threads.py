"""Chains that stay in this process, and share one compiled program."""

import time
from collections.abc import Sequence
from concurrent.futures import Executor, Future, wait
from dataclasses import replace

from mixanneal.kernel.core import Halt
from mixanneal.runtime.backends.base import Backend
from mixanneal.runtime.background import ThreadPool
from mixanneal.runtime.worker import ChainReport, Segment, Worker


class Threads(Backend):
    """Runs segments on the caller's thread if `inline`, or else on the user's `pool` or on new threads.

    The state of a chain that has halted is copied out only if `saves_state`.
    """

    is_watched = True

    def __init__(
        self, workers: Sequence[Worker], pool: Executor | None, *, inline: bool, saves_state: bool
    ) -> None:
        super().__init__()
        self._workers, self._inline, self._saves_state = workers, inline, saves_state
        self._own_pool = ThreadPool(len(workers))  # It starts no thread until it is used.
        self._pool = self._own_pool if pool is None else pool
        self._unreported: set[int] = set()

    def start(self, segment: Segment) -> None:
        if self._inline:  # A failure reaches the caller at once, before any further callback.
            future: Future[ChainReport] = Future()
            future.set_result(self._run(segment, time.monotonic()))
        else:
            future = self._pool.submit(self._run, segment, time.monotonic())
        self.running[segment.chain] = future

    def collect(self, chain: int) -> ChainReport:
        report: ChainReport = self.running[chain].result()
        del self.running[chain]
        self._unreported.discard(chain)
        return report

    def depends_on_executor(self) -> bool:
        is_queued = [not (future.running() or future.done()) for future in self.running.values()]
        return self._pool is not self._own_pool and bool(is_queued) and all(is_queued)

    def close(self) -> dict[int, ChainReport]:
        try:
            wait([future for future in self.running.values() if not future.cancel()])
        finally:  # A second Ctrl-C ends the wait, but the threads must still be told to end.
            self._own_pool.shutdown(wait=False)
        self._own_pool.shutdown()
        reports = {chain: self._workers[chain].report(with_state=False) for chain in self._unreported}
        for chain, future in self.running.items():
            if not future.cancelled() and not future.exception():
                reports[chain] = future.result()
        return reports

    def worker(self, chain: int) -> Worker:
        return self._workers[chain]

    def _run(self, segment: Segment, issued: float) -> ChainReport:
        worker = self._workers[segment.chain]
        self._unreported.add(segment.chain)
        worker.run(replace(segment, clock=segment.clock + time.monotonic() - issued))
        return worker.report(with_state=self._saves_state or worker.method.run.halt == Halt.RUNNING)
