"""What a run keeps of a search: its best point, which it copies lazily, and its trace."""

import numpy as np
import pytest
from mixanneal.kernel.core import Halt, Pause, Run

import mixanneal as ma
from mixanneal.heuristics.pipeline import compile_problem


@pytest.mark.parametrize("budget", [1, 2, 7, 50, 333, 2000])
def test_the_best_point_is_the_best_that_was_ever_evaluated(budget):
    """It may have been refused, or have come after more kept moves than the list of stale cells holds."""
    random, seen = np.random.default_rng(budget), []

    def noise(x):
        seen.append((random.random(), x.tolist()))
        return seen[-1][0]

    result = ma.minimize(noise, [(0, 50)] * 6, integrality=True, max_evaluations=budget, seed=1)
    assert (result.fun, result.x.tolist()) == min(seen)


def test_the_trace_is_thinned_evenly_and_ends_at_the_present():
    trace = ma.parse("var x[9]: 0..9\nminimize x[0] - x[1]").solve(seed=1, max_evaluations=100_000).trace
    assert 256 <= len(trace["evaluations"]) <= 513
    assert (trace["evaluations"][0], trace["evaluations"][-1]) == (1, 100_000)
    assert np.diff(trace["evaluations"]).max() < 1000


@pytest.mark.parametrize("switch", ["bool", "{0, 1, 2}"])
def test_a_discrete_cell_never_takes_the_value_of_a_real(switch):
    """A repair offers a cell the value that another has just left, which may be a fraction."""
    text = f"""
    var held[12]: {switch}
    var share[12]: real in 0..1
    require sum(share[a] for a in 0..11) == 1
    require [a in 0..11]: 0.05 * held[a] <= share[a] <= held[a]
    minimize sum((1 + a % 5) * share[a]^2 + 0.1 * held[a] for a in 0..11)
    """
    evaluator = compile_problem(ma.parse(text).problem).evaluator()
    method = ma.Auto(polish=False).build(Run(evaluator, seed=1, max_evaluations=100_000), None, [])
    while method.run.halt == Halt.RUNNING:
        method.search(Pause(method.run.evaluations + 1))
        assert (evaluator.memory()["point"][:12] % 1 == 0).all()
