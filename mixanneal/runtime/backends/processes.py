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
from mixanneal.runtime.worker import ChainReport, Job

_IDLE_SECONDS = 20
"""An idle process ends after this long, so that none outlives a caller that was killed."""


class Processes(Remote):
    def __init__(self, job: Job[Any]) -> None:
        super().__init__(job, None, uninterrupted)
        # Ctrl-C reaches every process of a terminal, and is for the caller to answer.
        ignore_ctrl_c = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
        self._executor = self._pool = _Pool(job.workers, timeout=_IDLE_SECONDS, **ignore_ctrl_c)
        # When the main thread ends, loky waits for the segments under way unless it has been told otherwise.
        self._pool._flags.kill_workers = current_thread().daemon

    def collect(self, chain: int) -> Any:
        try:
            return super().collect(chain)
        except ShutdownExecutorError:
            self.start(self._tasks[chain])
            return None

    def close(self) -> dict[int, ChainReport]:
        self._pool.shutdown(kill_workers=bool(self.running))
        return {}

    def _submit(self, task: host.Task, *, with_job: bool) -> Future[Any]:
        try:
            return super()._submit(task, with_job=with_job)
        except RuntimeError as refusal:
            if task is None or isinstance(refusal, BrokenExecutor):
                raise
        # The main thread has ended, and with it every pool. Any process can run a segment, so this one does.
        work = partial(host.perform, self._key, self._pickled, task)
        return in_background(Future(), work, "mixanneal segment")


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
    """Empty loky's table of processes, and kill them with all their descendants. Loky passes `reason`."""
    workers = [processes.pop(pid) for pid in list(processes)]
    parents, doomed = dict(_parents()), [worker.pid for worker in workers if worker.is_alive()]
    for pid in doomed:
        doomed += [child for child, parent in parents.items() if parent == pid]
        with suppress(OSError):
            os.kill(pid, signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL)
    for worker in workers:
        worker.join()


def _parents() -> Iterator[tuple[int, int]]:
    """The id of each process on this machine with its parent's, or nothing where there is no /proc."""
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):  # It may have ended meanwhile.
            yield int(folder.name), int((folder / "stat").read_bytes().rpartition(b")")[2].split()[1])
