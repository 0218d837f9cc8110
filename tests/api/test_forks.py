"""Hosts that fork, as gunicorn, Celery and multiprocessing do. The child has none of its parent's threads."""

import os

import pytest
from scripts import output_of

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")

HOST = """
import os, signal, sys, threading, time, warnings
import mixanneal as ma

warnings.filterwarnings("ignore", "This process .* is multi-threaded")
TEXT = "var x[3]: 0..9\\nrequire sum(x) <= 20\\nmaximize sum(x)"
PARENT, inside, forked = os.getpid(), threading.Event(), threading.Event()

def hold(seconds=100):
    if os.getpid() == PARENT and not inside.is_set():
        inside.set()
        forked.wait(seconds)

def held(function, seconds=100):
    return lambda *arguments: hold(seconds) or function(*arguments)

def fork_while(work, in_child):
    thread = threading.Thread(target=work)
    thread.start()
    assert inside.wait(100)
    if not (pid := os.fork()):
        signal.alarm(60)
        print(in_child(), flush=True)
        os._exit(0)
    forked.set()
    thread.join()
    print(os.waitpid(pid, 0)[1])

def solve(model):
    return model.solve(seed=1, max_evaluations=2000, time_limit=100, workers=2).objective
"""


@pytest.mark.parametrize(
    "holding",
    [
        "import mixanneal.compiler.lowering.model as m; m.Plan = held(m.Plan)",
        "import mixanneal.compiler.emit.machine as m; m._optimise = held(m._optimise, 0.3)",
        "import mixanneal.analysis.mip.linearising as m; m.linear_program = held(m.linear_program)",
    ],
    ids=["lowering", "LLVM", "set-up"],
)
def test_a_child_solves_the_model_that_its_parent_was_preparing(holding):
    """It would wait for a thread that it does not have, or for a lock which that thread holds."""
    script = f"{HOST}{holding}\nmodel = ma.parse(TEXT)\nfork_while(*[lambda: solve(model)] * 2)"
    assert output_of(script) == ["20", "0"]


@pytest.mark.parametrize("module", ["numpy", "mixanneal.api.solving", "llvmlite"])
def test_a_fork_waits_for_a_first_use_to_finish_its_imports(module):
    """A module stays locked in the child if another thread was importing it."""
    script = f"""{HOST}
sys.addaudithook(lambda event, about: event == "exec" and "{module}" in sys.modules and hold(0.3))
fork_while(*[lambda: solve(ma.parse(TEXT))] * 2)
"""
    assert output_of(script) == ["20", "0"]


def test_a_pools_process_searches_a_function_with_several_workers():
    """Such a process may have no children, so the workers become threads."""
    script = """
        import logging, multiprocessing, mixanneal as ma
        logging.disable()

        def work(seed):
            return ma.minimize(lambda x: x @ x, [(1, 2)], workers=2, max_evaluations=200, seed=seed).fun

        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(*pool.map(work, [1, 2]))
    """
    assert output_of(script) == ["1.0", "1.0"]
