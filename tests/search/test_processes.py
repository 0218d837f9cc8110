"""What comes back from workers' processes, and what is left of them."""

import os
import pickle
import threading
from pathlib import Path

import pytest
from scripts import output_of

import mixanneal as ma
from mixanneal.extras import MissingExtra
from mixanneal.problem.errors import Place
from mixanneal.runtime.backends.failures import Failure


def exceptions():
    """Local classes, which travel by value as those of a script or a notebook do."""

    class TwoArguments(Exception):
        def __init__(self, code, text):
            super().__init__(f"{code}: {text}")
            self.code = code

    class Prefixed(Exception):
        def __init__(self, text):
            super().__init__(f"simulator: {text}")

    class ByKeyword(OSError):
        def __init__(self, *, text):
            super().__init__(5, text)

    class Holding(Exception):
        def __init__(self, text):
            super().__init__(text)
            self.lock = threading.Lock()

    return [
        TwoArguments(3, "diverged"),
        Prefixed("diverged"),
        ByKeyword(text="diverged"),
        Holding("diverged"),
        FileNotFoundError(2, "diverged", "file"),
        ma.ModelError("diverged", Place("m.anneal", 1, 1, 1, "x"), "hint"),
        MissingExtra("diverged", name="pandas"),
    ]


@pytest.mark.parametrize("error", exceptions(), ids=lambda error: type(error).__name__)
def test_an_exception_keeps_its_type_and_text_on_its_way_between_processes(error):
    copy = pickle.loads(pickle.dumps(Failure.of(error))).exception()
    assert (type(copy), str(copy), vars(copy).keys()) == (type(error), str(error), vars(error).keys())


def test_an_exception_that_cannot_be_loaded_is_still_named():
    failure = Failure(b"cno_such_module\nError\n.", "Error: diverged", "")
    assert repr(failure.exception()) == "RuntimeError('a worker raised Error: diverged')"


def test_a_functions_exception_reaches_the_caller_from_its_process_with_the_traceback():
    """An executor that fails to load one reports only that it is broken."""
    kind = type(exceptions()[0])

    def simulate(_):
        raise kind(3, "diverged")

    with pytest.raises(kind, match="3: diverged") as caught:
        ma.minimize(simulate, [(0, 1)], workers=2, max_evaluations=20)
    assert caught.value.code == 3
    assert "in simulate" in str(caught.value.__cause__)


@pytest.mark.parametrize("method", [ma.Auto(), ma.ASA(parallel=True)], ids=["chains", "blocks"])
@pytest.mark.parametrize("workers", [1, 2])
def test_a_function_that_runs_out_of_data_raises_its_own_exception(method, workers):
    """A loop or a generator of ours would take StopIteration for its own end."""
    with pytest.raises(StopIteration):
        ma.minimize(lambda _: next(iter(())), [(0, 1)], method=method, workers=workers, time_limit=0.9)


@pytest.mark.skipif(not os.path.exists("/proc/self"), reason="elsewhere loky's own means are used")
def test_a_cancel_ends_the_workers_and_their_children_without_psutil_or_pgrep(tmp_path):
    script = """
        import os, subprocess, sys, threading, time
        sys.modules["psutil"] = None
        import mixanneal as ma
        caller, folder, cancel = os.getpid(), sys.argv[1], threading.Event()

        def simulate(x):
            if os.getpid() != caller:
                child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(200)"])
                open(f"{folder}/{os.getpid()} {child.pid}", "w").close()
                child.wait()
            return x @ x

        def watch():
            while len(os.listdir(folder)) < 2:
                time.sleep(0.05)
            cancel.set()

        threading.Thread(target=watch, daemon=True).start()
        print(ma.minimize(simulate, [(-5, 5)], workers=2, cancel=cancel).stop)
    """
    # Any survivor would keep the script's output open, and the wait for that would time out.
    assert output_of(script, tmp_path, env=os.environ | {"PATH": ""}) == ["cancelled"]
    workers = [name.split()[0] for name in os.listdir(tmp_path)]
    assert [Path("/proc", pid).exists() for pid in workers] == [False, False]
