"""What the default method finds, on models small enough to know the answer."""

from itertools import pairwise

import numpy as np
import pytest

import mixanneal as ma

HIMMELBLAU = "var x, y: int in -40..40\nminimize (x^2 + y - 11)^2 + (x + y^2 - 7)^2"

ASSIGNMENT = """
param scale = 1
param shift = 0
var agent[40]: 0..<4
require room[a in 0..<4]: sum(5 + (7 * j + 3 * a) % 11 for j in 0..<40 if agent[j] == a) <= 85
minimize shift + scale * sum(10 + (13 * j + 29 * agent[j] + j * agent[j]) % 37 for j in 0..<40)
"""

TOUR = """
var tour: permutation of 0..<30
let x[c in 0..<30] = cos(2 * pi * c / 30)
let y[c in 0..<30] = sin(2 * pi * c / 30)
minimize sum(sqrt((x[tour[k]] - x[tour[(k + 1) % 30]])^2 + (y[tour[k]] - y[tour[(k + 1) % 30]])^2)
             for k in 0..<30)
"""

SPINS = """
var s[400]: bool
minimize count(s[i] != s[(7 * i + 1) % 400] or s[i] == s[(i + 5) % 400] for i in 0..<400)
"""


def test_himmelblau_is_solved_for_every_seed_without_any_limit():
    """Its three other basins hold a chain that cools once and stops."""
    model = ma.parse(HIMMELBLAU)
    for seed in range(50):
        result = model.solve(seed=seed)
        assert (result.values, result.stop) == ({"x": 3, "y": 2}, "converged")


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e9)])
def test_the_units_of_the_objective_do_not_matter(scale, shift):
    """A constant temperature or weight anywhere would show here, on a budget too short for luck."""
    plain = ma.parse(ASSIGNMENT).solve(seed=3, max_evaluations=20_000)
    scaled = ma.parse(ASSIGNMENT, {"scale": scale, "shift": shift}).solve(seed=3, max_evaluations=20_000)
    assert plain.feasible
    assert scaled["agent"].tolist() == plain["agent"].tolist()


def test_a_target_stops_the_search_without_changing_its_course():
    """The run with a target must be the beginning of the run without one."""
    model = ma.parse(ASSIGNMENT)
    whole = model.solve(seed=1, max_evaluations=50_000)
    cut = model.solve(seed=1, max_evaluations=50_000, target=whole.objective)
    assert (cut.stop, cut["agent"].tolist()) == ("target", whole["agent"].tolist())
    assert cut.evaluations < whole.evaluations


def test_a_permutation_is_untangled():
    """The shortest tour of points on a circle is the polygon."""
    result = ma.parse(TOUR).solve(seed=1, max_evaluations=150_000)
    assert result.objective == pytest.approx(60 * np.sin(np.pi / 30))


def test_rules_alone_end_at_the_first_feasible_point():
    """Without an objective there is nothing to take a temperature from but the rules."""
    queens = ma.parse("""
        var q: permutation of 0..<30
        require all_different(q[i] + i for i in 0..<30)
        require all_different(q[i] - i for i in 0..<30)
    """)
    result = queens.solve(seed=1, max_evaluations=1e6)
    assert (result.feasible, result.objective, result.stop) == (True, None, "converged")
    assert result.evaluations < 100_000


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("var x[6]: real in -100..1 start -50\nminimize sum(x[i] - log(x[i]) for i in 0..<6)", 6),
        ("var x: int in 0..1000 start 0\nrequire x >= 990\nminimize x", 990),
    ],
    ids=["undefined", "infeasible"],
)
def test_a_bad_start_is_left_behind(text, optimum):
    """In the first, one random point in 10^12 is defined: only the count of undefined terms leads out."""
    result = ma.parse(text).solve(seed=1)
    assert result.feasible
    assert result.objective == pytest.approx(optimum)


def test_a_model_that_is_never_defined_ends_by_itself():
    result = ma.parse("var x: real in -2..-1\nminimize log(x)").solve(seed=1)
    assert (result.feasible, result.objective, result.stop) == (False, None, "converged")


def test_the_nearest_miss_names_its_broken_rules():
    result = ma.parse("""
        set Shop = {north, south}
        param need[Shop] = {north: 4, south: 12}
        var stock[Shop]: int in 0..9
        require enough[s in Shop]: stock[s] >= need[s]
        minimize sum(stock[s] for s in Shop)
    """).solve(seed=1)
    assert (result.feasible, result["stock"].tolist()) == (False, [4, 9])
    assert [(v.rule, v.index, v.amount) for v in result.violations] == [("enough", ("south",), 3)]
    assert "no feasible point" in str(result)


def test_whole_steps_come_in_all_scales():
    model = ma.parse("var x, y: int in -10^9..10^9\nminimize abs(x - 123456789) + abs(y + 987654)")
    assert model.solve(seed=1).values == {"x": 123456789, "y": -987654}


def test_reals_are_polished_onto_an_equality():
    model = ma.parse("var x[4]: real in -5..6\nrequire sum(x[i]^2 for i in 0..<4) == 1\nminimize x[0] + x[1]")
    assert model.solve(seed=1, max_evaluations=30_000).objective == pytest.approx(-(2**0.5), abs=1e-4)


def test_a_later_rank_never_buys_from_an_earlier_one():
    """The second objective is a million times the first, so a weighted sum would give way."""
    model = ma.parse("""
        var x[40]: bool
        minimize abs(sum(x[i] for i in 0..<40) - 10)
        maximize sum((7 * i) % 40 * 10^6 * x[i] for i in 0..<40)
    """)
    assert model.solve(seed=1, max_evaluations=100_000).objectives == (0, sum(range(30, 40)) * 10**6)


def test_drift_in_an_earlier_real_rank_does_not_decide():
    """Sums of tenths that are kept by differences tie only nearly."""
    model = ma.parse("""
        var p: permutation of 0..<12
        minimize sum(0.1 * p[i] + 0.7 for i in 0..<12)
        minimize sum(abs(p[i] - i) for i in 0..<12)
    """)
    assert model.solve(seed=1, max_evaluations=50_000).objectives[1] == 0


def test_a_warm_start_is_improved_and_not_melted():
    model = ma.parse(SPINS)
    first = model.solve(seed=1, max_evaluations=4_000)
    second = model.solve(seed=2, max_evaluations=20_000, start=first)
    random_level = 300
    assert second.objective < first.objective
    assert np.nanmax(second.trace["current"]) < (first.objective + random_level) / 2


def test_moves_are_counted_by_name():
    result = ma.parse(ASSIGNMENT).solve(seed=1, max_evaluations=20_000)
    moves = result.details["moves"].values()
    assert all(0 <= move["kept"] <= move["tried"] for move in moves)
    # The rest are the points that rounds begin at.
    assert 0 < result.evaluations - sum(move["tried"] for move in moves) <= 2 * result.details["rounds"]


def test_no_evaluation_is_spent_on_the_point_that_the_chain_stands_at():
    """Every move is kept on a flat function, so a repeated point would be a move that changed nothing."""
    seen = []
    ma.minimize(
        lambda x: seen.append(tuple(x)) or 0, [(0, 1)] * 20, integrality=True, max_evaluations=400, seed=1
    )
    assert len(seen) == 400
    assert all(before != after for before, after in pairwise(seen))
