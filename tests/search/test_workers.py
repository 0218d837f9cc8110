"""Chains side by side: synchronisation, executors, and processes for Python functions."""

import os
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from itertools import count, permutations

import numpy as np
import pytest
from kinds_of_search import outcome, rugged, solver

import mixanneal as ma
from mixanneal.heuristics import pipeline
from mixanneal.runtime import driver, synchroniser
from mixanneal.runtime.backends import host
from mixanneal.runtime.worker import Worker

BOX = [(-4, 5)] * 4


class Elsewhere(Executor):
    """Runs each task at once. Every `lifetime` tasks it forgets all, as a new process would have."""

    def __init__(self, lifetime=10**9):
        self.lifetime, self.tasks, self.jobs_sent = lifetime, count(1), 0

    def submit(self, function, key, job, task):
        if next(self.tasks) % self.lifetime == 0:
            host._jobs.clear()
        self.jobs_sent += job is not None
        future = Future()
        future.set_result(function(key, job, task))
        return future


class Silent(Executor):
    def submit(self, *_):
        return Future()


@pytest.fixture(scope="module")
def qap():
    return solver("qap")


@pytest.fixture
def adoptions(monkeypatch):
    made, copy = [], synchroniser._copy_of_leader
    monkeypatch.setattr(synchroniser, "LEAST_SECONDS", 0)
    monkeypatch.setattr(synchroniser, "SYNC_POINTS", 25)
    monkeypatch.setattr(synchroniser, "_copy_of_leader", lambda *pair: made.append(pair) or copy(*pair))
    return made


@pytest.mark.parametrize("kind", ["qap", "ranks", "flexible shop", "due dates"])
def test_synchronisation_keeps_the_budget_and_does_not_depend_on_timing(kind, adoptions, monkeypatch):
    solve, call = solver(kind), {"seed": 1, "workers": 3, "max_evaluations": 10_001}
    together = solve(**call)
    assert adoptions
    assert together.evaluations == 10_001
    monkeypatch.setattr(driver, "_LONGEST_SEGMENT", 0.001)
    with ThreadPoolExecutor(1) as one_at_a_time:
        assert outcome(solve(executor=one_at_a_time, **call)) == outcome(together)
    assert outcome(solve(executor=Elsewhere(), **call)) == outcome(together)


def test_a_tie_for_the_lead_does_not_go_to_the_chain_that_reported_first(adoptions, monkeypatch):
    """The order of reports depends on the machine's load, and equal scores are common after a copy."""
    solve, call = solver("ranks"), {"seed": 1, "workers": 3, "max_evaluations": 10_001}
    synchronise, outcomes = synchroniser.Synchroniser.synchronise, set()
    for order in permutations(range(3)):
        monkeypatch.setattr(
            synchroniser.Synchroniser,
            "synchronise",
            lambda self, reports, order=order: synchronise(self, {chain: reports[chain] for chain in order}),
        )
        outcomes.add(outcome(solve(**call)))
    assert adoptions
    assert len(outcomes) == 1


def test_published_methods_keep_their_chains_apart(adoptions):
    solver("ranks")(method="gsa", seed=1, workers=2, max_evaluations=5000)
    assert not adoptions


def test_under_a_time_limit_only_evaluations_that_were_made_are_counted(qap, adoptions, monkeypatch):
    """A follower takes over the leader's count."""
    made, run = [], Worker.run

    def counted(worker, segment):
        worker.restore(segment.state)
        before = worker.method.run.evaluations
        run(worker, segment)
        made.append(worker.method.run.evaluations - before)

    qap(max_evaluations=1)
    monkeypatch.setattr(Worker, "run", counted)
    result = qap(time_limit=0.3, workers=3)
    assert (result.evaluations, result.stop) == (sum(made), "time_limit")


def test_a_model_is_sent_ahead_and_compiled_once_per_process(qap, adoptions, monkeypatch):
    call, compiled = {"seed": 1, "workers": 2, "max_evaluations": 10_000}, []
    local, compile_problem = qap(**call), pipeline.compile_problem
    monkeypatch.setattr(pipeline, "compile_problem", lambda *a: compiled.append(a) or compile_problem(*a))
    steady = Elsewhere()
    qap(executor=steady, **call)
    assert (len(compiled), steady.jobs_sent) == (1, 2)
    assert outcome(qap(executor=Elsewhere(lifetime=25), **call)) == outcome(local)
    assert len(compiled) > 2


def test_an_executor_that_never_answers_holds_up_neither_a_limit_nor_a_cancel(qap):
    cancel = threading.Event()
    assert qap(executor=Silent(), time_limit=0.05).stop == "time_limit"
    threading.Timer(0.05, cancel.set).start()
    assert qap(executor=Silent(), cancel=cancel).stop == "cancelled"


def test_a_checkpoint_moves_between_an_executor_and_threads(qap, tmp_path, monkeypatch):
    call = {"seed": 1, "workers": 2, "max_evaluations": 100_000}
    monkeypatch.setattr(driver, "_LONGEST_SEGMENT", 0.0001)
    first = qap(executor=Elsewhere(), checkpoint=tmp_path / "run", callback=lambda _: True, **call)
    assert first.stop == "cancelled"
    assert outcome(qap(checkpoint=tmp_path / "run", **call)) == outcome(qap(**call))


def test_a_lambda_runs_in_processes_and_gives_what_threads_give():
    def elsewhere(home):
        return lambda x: x @ x - np.cos(4 * x).sum() if os.getpid() != home else 1 / 0

    call = {"seed": 1, "workers": 2, "max_evaluations": 1000}
    with ThreadPoolExecutor(2) as threads:
        expected = ma.minimize(elsewhere(None), BOX, executor=threads, **call)
    assert outcome(ma.minimize(elsewhere(os.getpid()), BOX, **call)) == outcome(expected)


def test_a_function_that_cannot_be_sent_runs_on_threads_unless_an_executor_was_asked_for(caplog):
    lock = threading.Lock()

    def guarded(x):
        with lock:
            return x @ x

    assert ma.minimize(guarded, BOX, workers=2, max_evaluations=100).nfev == 100
    assert "the workers are threads" in caplog.text
    with pytest.raises(TypeError, match="cannot be sent to another process"):
        ma.minimize(guarded, BOX, executor=Elsewhere())


def test_asas_blocks_are_shared_out_and_give_one_result_on_any_workers():
    calls = []

    def counted(x):
        calls.append(threading.get_ident())
        return None if x[0] > 4 else -rugged(x)

    call = {"method": ma.ASA(parallel=True), "seed": 1, "max_evaluations": 3000}
    alone = ma.maximize(counted, BOX, integrality=[1, 0, 0, 0], **call)
    assert len(calls) == alone.nfev == 3000
    assert alone.fun > 11.9
    with ThreadPoolExecutor(2) as threads:
        for executor in (threads, Elsewhere()):
            shared = ma.maximize(counted, BOX, integrality=[1, 0, 0, 0], workers=3, executor=executor, **call)
            assert outcome(shared) == outcome(alone)
    assert len(set(calls)) > 1


def test_asas_blocks_heed_a_cancel_and_refuse_a_model(qap):
    cancel, calls = threading.Event(), count(1)

    def cancelling(x):
        if next(calls) == 10:
            cancel.set()
        return x @ x

    result = ma.minimize(cancelling, BOX, method=ma.ASA(parallel=True), cancel=cancel)
    assert (result.stop, result.nfev) == ("cancelled", next(calls) - 1)
    assert result.nfev < 30
    with pytest.raises(ValueError, match=r"for ma\.minimize only"):
        qap(method=ma.ASA(parallel=True))
