"""Chains that stay in this process, and share one compiled program."""

import time
from collections.abc import Sequence
from concurrent.futures import Executor, Future, wait
from dataclasses import replace

from mixanneal.kernel.core import Halt
from mixanneal.runtime.backends.base import Backend
from mixanneal.runtime.background import ThreadPool
from mixanneal.runtime.worker import Leg, Report, Worker


class Threads(Backend):
    """`pool` is the caller's own, if there is one. A chain's last state is copied only if `saved`."""

    is_watched = True

    def __init__(self, workers: Sequence[Worker], pool: Executor | None, *, saved: bool) -> None:
        super().__init__()
        self._workers, self._saved, self._pool = workers, saved, pool
        self._own_pool: Executor | None = None
        self._unreported: set[int] = set()

    def start(self, leg: Leg) -> None:
        if self._pool is None:
            self._pool = self._own_pool = ThreadPool(len(self._workers))
        self.running[leg.number] = self._pool.submit(self._run, leg, time.monotonic())

    def collect(self, number: int) -> Report:
        report: Report = self.running[number].result()
        del self.running[number]
        self._unreported.discard(number)
        return report

    def depends_on_executor(self) -> bool:
        is_queued = [not (future.running() or future.done()) for future in self.running.values()]
        return self._own_pool is None and bool(is_queued) and all(is_queued)

    def close(self) -> dict[int, Report]:
        try:
            wait([future for future in self.running.values() if not future.cancel()])
        finally:  # After a second Ctrl-C the threads must still end, or the process could not.
            if self._own_pool:
                self._own_pool.shutdown(wait=False)
        if self._own_pool:
            self._own_pool.shutdown()
        reports = {number: self._workers[number].report(with_state=False) for number in self._unreported}
        for number, future in self.running.items():
            if not future.cancelled() and not future.exception():
                reports[number] = future.result()
        return reports

    def worker(self, number: int) -> Worker:
        return self._workers[number]

    def _run(self, leg: Leg, issued: float) -> Report:
        worker = self._workers[leg.number]
        self._unreported.add(leg.number)
        worker.run(replace(leg, clock=leg.clock + time.monotonic() - issued))
        return worker.report(with_state=self._saved or worker.method.run.halt == Halt.RUNNING)


class CallersThread(Threads):
    def start(self, leg: Leg) -> None:
        report = self._run(leg, time.monotonic())
        self.running[leg.number] = Future()
        self.running[leg.number].set_result(report)
