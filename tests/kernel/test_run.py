"""A run copies its best point lazily, cell by cell."""

import numpy as np
import pytest

import mixanneal as ma


@pytest.mark.parametrize("budget", [1, 2, 7, 50, 333, 2000])
def test_the_best_point_is_the_best_that_was_ever_priced(budget):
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
