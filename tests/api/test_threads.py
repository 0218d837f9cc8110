"""Hosts whose threads come first, come last, or cannot be had at all."""

import threading

import pytest
from kinds_of_search import outcome, solver
from scripts import output_of

import mixanneal as ma

HOST = """
import logging, threading, mixanneal as ma
logging.disable()

def solve(**arguments):
    return ma.parse("var x: 0..9\\nmaximize x").solve(seed=1, **arguments).objective

def minimize(function=lambda x: x @ x, **arguments):
    return ma.minimize(function, [(1, 2)], seed=1, **arguments).fun
"""


@pytest.fixture
def thread_limit(monkeypatch):
    """Sets how many more threads the system will start."""
    start = threading.Thread.start

    def limit(count):
        allowed = iter(range(count))

        def start_if_allowed(thread):
            if next(allowed, None) is None:
                raise RuntimeError("can't start new thread")
            start(thread)

        monkeypatch.setattr(threading.Thread, "start", start_if_allowed)

    return limit


@pytest.mark.parametrize("threads", [0, 1, 5])
def test_a_solve_does_without_the_threads_that_the_system_refuses(thread_limit, threads):
    """As at a container's limit. The model used to wait for its compiler for ever afterwards."""
    text, seen = "var x[9]: 0..9\nminimize sum((x[i] - i)^2 for i in 0..<9)", []
    call = {"seed": 1, "workers": 3, "max_evaluations": 900, "time_limit": 100, "callback": seen.append}
    expected = outcome(ma.parse(text).solve(**call))
    thread_limit(threads)
    assert outcome(ma.parse(text).solve(**call)) == expected


def test_without_threads_a_callback_can_still_stop_the_search(thread_limit):
    solve = solver("qap")
    thread_limit(0)
    assert solve(max_evaluations=10**15, workers=2, callback=lambda _: True).stop == "cancelled"


@pytest.mark.parametrize("method", [ma.Auto(), ma.ASA(parallel=True)], ids=["chains", "blocks"])
def test_without_threads_a_functions_workers_take_turns(thread_limit, method):
    """Processes need a thread too, which looks after them."""
    thread_limit(0)
    assert ma.minimize(lambda x: x @ x, [(1, 2)], method=method, workers=2, max_evaluations=90).nfev == 90


def test_a_failed_compilation_is_tried_again(monkeypatch):
    """Memory may have been short for a moment only."""
    model = ma.parse("var x: 0..9\nmaximize x")
    with monkeypatch.context() as patch:
        patch.setattr("mixanneal.compiler.lowering.model.Plan", lambda *_: bytearray(2**62))
        with pytest.raises(ma.ModelError, match="more memory"):
            model.solve()
    assert model.solve(seed=1).objective == 9


@pytest.mark.parametrize("warm_up", ["", "solve(workers=2), minimize(workers=2, max_evaluations=9)"])
def test_a_server_thread_solves_after_the_main_one_has_returned(warm_up):
    """From then on `concurrent.futures` refuses all work, and even its own import."""
    script = f"""{HOST}
def serve():
    threading.main_thread().join()
    print(solve(), solve(workers=2), solve(callback=lambda _: None), minimize(workers=2, max_evaluations=300))
    print(minimize(method=ma.ASA(parallel=True), workers=2, max_evaluations=50) < 2)

{warm_up}
threading.Thread(target=serve).start()
"""
    assert output_of(script) == ["9", "9", "9", "1.0", "True"]


def test_a_search_in_processes_goes_on_when_the_main_thread_returns():
    """That shuts every pool down, in the middle of the search."""
    script = f"""{HOST}
import time
begun = threading.Event()
call = dict(workers=2, max_evaluations=400, callback=lambda _: begun.set())
threading.Thread(target=lambda: print(minimize(lambda x: time.sleep(0.005) or x @ x, **call))).start()
begun.wait()
"""
    assert output_of(script) == ["1.0"]


def test_an_exit_handler_can_solve():
    script = f"import atexit\natexit.register(lambda: print(last()))\n{HOST}\nminimize(), solve()\n"
    script += "last = lambda: ma.parse('var y: 0..7\\nminimize -y * y').solve(workers=2).objective"
    assert output_of(script) == ["-49"]


@pytest.mark.parametrize("search", ["solve(", "solve(workers=2, ", "minimize(", "minimize(workers=2, "])
def test_a_daemon_threads_search_does_not_hold_up_the_exit(search):
    script = f"""{HOST}
begun = threading.Event()
work = lambda: {search}time_limit=1000, callback=lambda _: begun.set())
threading.Thread(target=work, daemon=True).start()
print(begun.wait(100))
"""
    assert output_of(script) == ["True"]
