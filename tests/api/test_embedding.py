"""Life inside an application: threads, limits, callbacks, cancelling and memory."""

import _thread
import gc
import io
import signal
import sys
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mixanneal as ma
from mixanneal.heuristics import pipeline

PACKING = """
var take[60]: bool
require room: sum((20 + 37 * i % 61) * take[i] for i in 0..<60) <= 1000
maximize sum((30 + 37 * i % 61 + i % 5) * take[i] for i in 0..<60)
"""
FOR_EVER = 10**15
"""Evaluations. A test that gives this budget hangs unless something else stops the search."""


@pytest.fixture(scope="module")
def model():
    return ma.parse(PACKING)


def outcome(result):
    return result.objective, result["take"].tolist()


@pytest.mark.parametrize(("budget", "workers"), [(1, 1), (2, 5), (1001, 3), (20_000, 2)])
def test_the_budget_is_shared_and_never_exceeded(model, budget, workers):
    result = model.solve(seed=1, max_evaluations=budget, workers=workers)
    assert (result.evaluations, result.stop) == (budget, "max_evaluations")


@pytest.mark.parametrize("target", [None, 1300])
def test_solves_side_by_side_equal_solves_in_turn(target):
    """Threads share one model and its compilation, and disturb one another's timing."""
    model = ma.parse(PACKING)

    def solve(seed):
        return outcome(model.solve(seed=seed, max_evaluations=20_000, workers=2, target=target))

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(solve, range(8)))
    assert together == [solve(seed) for seed in range(8)]
    assert len({str(each) for each in together}) > 1


def test_watching_does_not_change_the_result(model):
    plain = model.solve(seed=1, max_evaluations=200_000)
    watched = model.solve(
        seed=1, max_evaluations=200_000, time_limit=1000, callback=lambda _: None, progress=True
    )
    assert outcome(watched) == outcome(plain)


def test_the_reported_seed_repeats_a_run(model):
    first = model.solve(max_evaluations=3000)
    assert outcome(model.solve(max_evaluations=3000, seed=first.seed)) == outcome(first)


def test_a_time_limit_ends_the_search(model):
    model.solve(max_evaluations=1)
    assert model.solve(time_limit=0.05, max_evaluations=FOR_EVER, workers=2).stop == "time_limit"


def test_callbacks_get_checked_improvements_on_the_callers_thread(model):
    seen, threads = [], set()

    def note(result):
        seen.append(result)
        threads.add(threading.current_thread())

    final = model.solve(seed=1, max_evaluations=600_000, workers=2, callback=note)
    objectives = [result.objective for result in seen if result.feasible]
    assert objectives == sorted(set(objectives))
    assert objectives[-1] == final.objective
    assert all(model.evaluate(result).feasible == result.feasible for result in seen)
    assert threads == {threading.current_thread()}


def test_a_callback_stops_the_search_by_returning_true(model):
    result = model.solve(max_evaluations=FOR_EVER, callback=lambda best: best.feasible)
    assert (result.stop, result.feasible) == ("cancelled", True)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_callback_stops_the_search_by_raising_stop_iteration(model, workers):
    """That is SciPy's way, and the result must not be lost."""

    def stop(_):
        raise StopIteration

    assert model.solve(max_evaluations=FOR_EVER, workers=workers, callback=stop).stop == "cancelled"
    assert ma.minimize(sum, [(0, 1)], max_evaluations=FOR_EVER, callback=stop).stop == "cancelled"
    assert ma.minimize(sum, [(0, 1)], max_evaluations=1, callback=stop).nfev == 1
    assert ma.minimize(sum, [(1, 1)], callback=stop).fun == 1


def test_the_progress_line_leaves_the_hosts_streams_and_cursor_alone(monkeypatch):
    """Rich would stand in for standard error, and read what others write there as markup."""
    terminal, streams = io.StringIO(), set()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")

    def cost(x):
        streams.add(sys.stderr)
        print("[/data/run1] ", end="", file=sys.stderr, flush=True)
        return x @ x

    ma.minimize(cost, [(-5, 5)], max_evaluations=3, progress=True)
    shown = terminal.getvalue()
    assert (streams, shown.count("[/data/run1]")) == ({terminal}, 3)
    assert "moves/s" in shown
    assert shown.index("\x1b[?25h") < shown.index("moves/s")


def test_the_search_goes_on_during_a_slow_callback(model):
    counts = []

    def dawdle(best):
        counts.append(best.evaluations)
        time.sleep(0.1)
        return True

    assert model.solve(max_evaluations=FOR_EVER, callback=dawdle).evaluations > counts[0] + 10_000


def test_a_callbacks_exception_reaches_the_caller_and_ends_the_workers(model):
    with pytest.raises(ZeroDivisionError):
        model.solve(max_evaluations=FOR_EVER, workers=2, callback=lambda _: 1 / 0)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("mixanneal_")]


@pytest.mark.parametrize("workers", [1, 2])
def test_cancel_during_the_search_returns_the_best_so_far(model, workers):
    model.solve(max_evaluations=1)
    cancel = threading.Event()
    threading.Timer(0.05, cancel.set).start()
    result = model.solve(max_evaluations=FOR_EVER, workers=workers, cancel=cancel)
    assert (result.stop, result.objective) == ("cancelled", model.evaluate(result).objective)


def test_cancel_does_not_wait_for_the_compiler_whose_work_serves_the_next_solve(monkeypatch):
    cancel, released, calls = threading.Event(), threading.Event(), []
    compile_problem = pipeline.compile_problem

    def held_up(*arguments):
        calls.append(arguments)
        cancel.set()
        released.wait(60)
        return compile_problem(*arguments)

    monkeypatch.setattr(pipeline, "compile_problem", held_up)
    model = ma.parse(PACKING)
    assert model.solve(cancel=cancel).stop == "cancelled"
    released.set()
    assert model.solve(cancel=cancel).stop == "cancelled"
    assert model.solve(seed=1, max_evaluations=5000).objective > 1000
    assert len(calls) == 1


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_is_raised_with_the_best_so_far(model, workers):
    class Interrupter:
        """Stands in for an event, to press Ctrl-C once the search is under way."""

        looks = 0

        def is_set(self):
            self.looks += 1
            if self.looks == 5:
                _thread.interrupt_main()
            return False

    model.solve(max_evaluations=1)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            model.solve(max_evaluations=FOR_EVER, workers=workers, cancel=Interrupter())
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert caught.value.result.stop == "cancelled"


def test_the_library_logs_and_prints_nothing(model, capfd, caplog):
    with caplog.at_level("INFO", "mixanneal"):
        model.solve(max_evaluations=100)
    assert "100 evaluations" in caplog.text
    assert capfd.readouterr() == ("", "")


def test_a_solve_leaves_nothing_behind_for_the_collector(monkeypatch):
    """A chain can hold hundreds of megabytes, which must not wait for a cycle to be found."""
    programs = []
    compile_problem = pipeline.compile_problem
    monkeypatch.setattr(
        pipeline, "compile_problem", lambda *given: programs.append(compile_problem(*given)) or programs[0]
    )
    model = ma.parse(PACKING)
    model.solve(max_evaluations=1)
    program = weakref.ref(programs.pop())
    gc.collect()
    gc.disable()
    try:
        result = model.solve(max_evaluations=1000, callback=lambda _: None)
        del model
        assert program() is None
        assert result.evaluations == 1000
    finally:
        gc.enable()


def test_sampling_moves_leaves_most_of_a_short_time_limit_to_the_search():
    """A slow function must not spend its few calls on a random walk, nor be called once too often."""
    calls = []

    def slow(x):
        calls.append(x)
        time.sleep(0.02)
        return x @ x

    result = ma.minimize(slow, [(-1, 2)] * 150, integrality=True, time_limit=0.4, seed=1)
    assert result.stop == "time_limit"
    assert len(calls) <= 20
    assert len(calls) < 8 or not np.isnan(result.trace["temperature"]).all()
