"""Chains in processes of our own, one each, for functions that would keep threads waiting for the GIL."""

import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from threading import current_thread
from typing import Any

from loky import ProcessPoolExecutor
from loky.process_executor import ShutdownExecutorError

from mixanneal.runtime.backends import host
from mixanneal.runtime.backends.remote import Remote
from mixanneal.runtime.background import in_background
from mixanneal.runtime.set_up import uninterrupted
from mixanneal.runtime.worker import Job, Report

_IDLE_SECONDS = 20
"""Then a process ends, so that none outlives a caller that was killed."""


class Processes(Remote):
    def __init__(self, job: Job) -> None:
        super().__init__(job, None, uninterrupted)
        # Ctrl-C reaches every process of a terminal, and is for the caller to answer.
        deafen = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
        self._executor = self._pool = _Pool(job.workers, timeout=_IDLE_SECONDS, **deafen)
        # When the main thread ends, loky waits for the legs under way unless it has been told otherwise.
        self._pool._flags.kill_workers = current_thread().daemon

    def collect(self, number: int) -> Any:
        try:
            return super().collect(number)
        except ShutdownExecutorError:
            self.start(self._tasks[number])
            return None

    def close(self) -> dict[int, Report]:
        self._pool.shutdown(kill_workers=bool(self.running))
        return {}

    def _submit(self, task: host.Task, *, with_parcel: bool) -> Future[Any]:
        try:
            return super()._submit(task, with_parcel=with_parcel)
        except RuntimeError as refusal:
            if task is None or isinstance(refusal, BrokenExecutor):
                raise
        # The main thread has ended, and with it every pool. Any process can run a leg, so this one does.
        work = partial(host.perform, self._key, self._parcel, task)
        return in_background(Future(), work, "mixanneal leg")


class _Pool(ProcessPoolExecutor):  # type: ignore[misc]
    """Loky kills its processes through psutil or pgrep, and small containers have neither."""

    _executor_manager_thread: Any

    def _start_executor_manager_thread(self) -> None:
        if self._executor_manager_thread:
            return
        try:
            super()._start_executor_manager_thread()
        except RuntimeError:  # No thread looks after the processes, which have started already.
            if not (self._executor_manager_thread and self._executor_manager_thread.is_alive()):
                self._executor_manager_thread = None
                _kill(self._processes)
            raise
        finally:
            if self._executor_manager_thread is not None and os.path.exists("/proc/self/stat"):
                self._executor_manager_thread.kill_workers = partial(_kill, self._processes)


def _kill(processes: dict[int, Any], reason: str = "") -> None:
    """Empties loky's table of processes, and ends them with all that they have started."""
    workers = [processes.pop(pid) for pid in list(processes)]
    parents, doomed = dict(_parents()), [worker.pid for worker in workers if worker.is_alive()]
    for pid in doomed:
        doomed += [child for child, parent in parents.items() if parent == pid]
        with suppress(OSError):
            os.kill(pid, signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL)
    for worker in workers:
        worker.join()


def _parents() -> Iterator[tuple[int, int]]:
    """Each process of this machine, with its parent. There are none without a /proc."""
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):  # It may have ended meanwhile.
            yield int(folder.name), int((folder / "stat").read_bytes().rpartition(b")")[2].split()[1])
