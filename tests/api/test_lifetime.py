"""When generated code is made, kept and freed."""

import gc
import weakref

import numpy as np
from scripts import output_of

import mixanneal as ma
from mixanneal.compiler.emit.machine import machine_code
from mixanneal.heuristics.pipeline import compile_problem

PACKING = """
extern bonus
param n, capacity: int
param size[n]: int
param worth[n]
var take[n]: bool
require sum(size[i] * take[i] for i in 0..<n) <= capacity
maximize sum(worth[i] * take[i] for i in 0..<n) + bonus(take)
move drop { take[randint(0, n - 1)] = false }
"""
ENDING = """
import threading, mixanneal as ma, mixanneal.heuristics.pipeline
lower, cancel = mixanneal.heuristics.pipeline.LoweredProblem, threading.Event()

def held_up(*arguments):
    if not cancel.is_set():
        cancel.set()
        {hold}
    return lower(*arguments)

mixanneal.heuristics.pipeline.LoweredProblem = held_up
model = ma.parse("var x: 0..9\\nmaximize x")
print(model.solve(cancel=cancel).stop)
"""


def test_new_values_and_functions_use_the_same_code():
    """A datum, size or address that was written into the code would mean compiling again."""
    rng, codes = np.random.default_rng(1), set()
    for n, bonus in ((30, np.sum), (30, np.max), (45, np.min)):
        data = {"size": rng.integers(1, 99, n), "worth": rng.random(n), "capacity": rng.integers(200, 400)}
        codes.add(compile_problem(ma.parse(PACKING, data, {"bonus": bonus}).problem).code)
    assert len(codes) == 1


def test_code_is_freed_once_no_model_or_cache_holds_it():
    """A service sees new models for as long as it runs."""
    code = weakref.ref(compile_problem(ma.parse("var x: 0..9\nminimize 31 * x * x").problem).code)
    machine_code.cache_clear()
    gc.collect()
    assert code() is None


def test_a_script_ends_without_waiting_for_the_compiler():
    """This compiler never finishes."""
    assert output_of(ENDING.format(hold="threading.Event().wait()")) == ["cancelled"]


def test_a_thread_that_outlives_the_main_one_still_gets_its_code():
    """The compilation that it finds under way was begun by the main thread."""
    script = ENDING.format(hold="threading.main_thread().join()")
    script += "threading.Thread(target=lambda: print(model.solve(seed=1).objective)).start()"
    assert output_of(script) == ["cancelled", "9"]
