"""Numbers and sizes at the extremes. Bounds checks are off, so `make sanitize` sees most in these."""

from itertools import product

import numpy as np
import pytest
from compiled_walk import strictly
from extreme_models import KINDS, Extreme
from kinds_of_search import PUBLISHED

import mixanneal as ma

IMPOSSIBLE = "has no value to take|the capacity in|is out of range for 'done'"
"""What is said of a variable over an empty set, a demand above its capacity, and a flow shop of nothing."""


@pytest.mark.filterwarnings("ignore:the bounds of .* are too far apart")
@pytest.mark.parametrize("kind", KINDS)
def test_every_search_copes_with_extremes(kind):
    """A sign, a size or a sentinel that a search takes for granted ends in a crash, a warning or a hang."""
    solved = 0
    for seed in range(6):
        case = Extreme.drawn(kind, seed)
        methods = {"auto": 5000} | dict.fromkeys(() if "permutation" in case.text else PUBLISHED, 200)
        try:
            model = ma.parse(case.text, case.data)
            for method, budget in methods.items():
                with strictly():
                    result = model.solve(method=method, max_evaluations=budget, seed=seed, fixed=case.fixed)
                assert 0 < result.evaluations <= budget
            solved += 1
        except ma.ModelError as error:
            pytest.ExceptionInfo.from_exception(error).match(IMPOSSIBLE)
    assert solved


def test_a_project_may_end_before_time_zero():
    """The first schedule once replaced the worst member of a population that had none."""
    model = ma.parse(
        """
        param due[4]: int = [9, 12, 10, 15]
        var t[i in 0..<4]: task(i + 1)
        require cumulative(t) <= 2
        minimize max(t[i].end - due[i] for i in 0..<4)
        """
    )
    assert [model.solve(seed=seed).objective for seed in range(5)] == [-7] * 5


@pytest.mark.parametrize("capacity", ["2^53", "2^62", "size * 2^52"])
def test_a_capacity_may_exceed_the_latest_time(capacity):
    """Cut down to a time's range, it would let only one of these tasks run at once."""
    model = ma.parse(
        f"var size: 1..2\nvar t[2]: task(3)\nrequire cumulative((t[i], 2^52) for i in 0..1) <= {capacity}\n"
        "minimize max(t[0].end, t[1].end)"
    )
    assert model.solve(seed=1, max_evaluations=2000).objective == 3


@pytest.mark.parametrize(
    "text",
    [
        "require [i in 1..<5000]: t[i - 1].end + 2^52 <= t[i].start\nrequire cumulative(t) <= 2",
        "require t[0].end + 2^62 <= t[1].start\nrequire no_overlap(t)",
        "require [i in 0..<5000]: t[i].start >= 2^52\n"
        "require cumulative((t[i], 2^52) for i in 0..<5000) <= 2^52",
    ],
)
def test_lags_and_demands_may_add_up_beyond_64_bits(text):
    """A sum that wraps round passes for an early time or a free resource."""
    model = ma.parse(f"var t[5000]: task(2)\n{text}\nminimize max(t[i].end for i in 0..<5000)")
    assert not model.solve(seed=1, max_evaluations=6).feasible


def test_a_long_flow_shop_needs_no_budget_of_evaluations():
    """What is left of no budget is the largest integer, to which a place must not be added."""
    model = ma.parse(
        """
        var job: permutation of 0..<600
        let done[i in 0..<600, k in 0..1] = 1 + (job[i] * (k + 3)) % 7 + max(
            done[i - 1, k] if i > 0 else 0, done[i, k - 1] if k > 0 else 0
        )
        minimize done[599, 1]
        """
    )
    model.solve(max_evaluations=1)
    result = model.solve(seed=1, time_limit=0.1)
    assert (np.diff(result.trace["evaluations"]) >= 0).all()


def test_huge_reals_beside_tasks_and_in_rows_raise_no_warning():
    """Neither fits the whole numbers and the floats in which the set-up keeps its tables."""
    tasks = "var t[2]: task(2)\nvar gap: real in -1e300..0\nrequire t[0].end + gap <= t[1].start"
    rows = "var x[4, 4]: bool\nprefer [i in 0..3] weight 1e100: x[i, 0] or x[i, 1]\nminimize sum(x)"
    for text in (tasks, rows):
        assert ma.parse(text).solve(seed=1, max_evaluations=500).feasible


def test_a_large_constant_hides_no_whole_step():
    """Steps of 1 are within a real's rounding of 10^15, and would all be accepted as level."""
    model = ma.parse("var x[40]: 0..99\nminimize 10^15 + sum(abs(x[i] - i) for i in 0..<40)")
    assert model.solve(seed=1).objective == 10**15


def test_many_heavy_preferences_hide_no_light_cost():
    """In a table of running sums, each heavy term that comes and goes would leave its rounding behind."""
    cost = np.random.default_rng(0).random((9, 3))
    model = ma.parse(
        """
        param cost[9, 3]
        var x[9]: 0..2
        prefer [i in 0..<9, j in 0..<i if (i - j) % 3 == 1] weight 1e18: x[i] != x[j]
        minimize sum(cost[i, x[i]] for i in 0..<9)
        """,
        {"cost": cost},
    )
    points, (i, j) = np.array(list(product(range(3), repeat=9))), np.tril_indices(9, -1)
    kept = (points[:, i] != points[:, j])[:, (i - j) % 3 == 1].all(axis=1)
    assert model.solve(seed=1).objective == pytest.approx(cost[np.arange(9), points[kept]].sum(axis=1).min())
