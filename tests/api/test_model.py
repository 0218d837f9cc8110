"""Solving and scoring a model: starts, fixed cells, results and the reference check."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import mixanneal as ma
from mixanneal.api.verdicts import Disagreement
from mixanneal.heuristics import pipeline

MIXED = """
set Colour = {red, green, blue}
var paint[3]: Colour
var order: permutation of 0..<5
var gain: real in 0.001..1000 log
var n: int in 0..20 step 2
require distinct: all_different(paint[i] for i in 0..<3)
minimize sum(abs(order[i] - i) for i in 0..<5) + log(gain / 2)^2 + abs(n - 8) + (paint[0] != red)
"""
POINT = {"paint": ["blue", "red", "green"], "order": [4, 3, 2, 1, 0], "gain": 0.3, "n": 4}


@pytest.fixture(scope="module")
def model():
    return ma.parse(MIXED)


def test_values_come_back_in_the_users_terms(model):
    result = model.solve(seed=1, max_evaluations=20_000)
    assert result.objective == pytest.approx(0, abs=1e-9)
    assert (result["paint"][0], result["order"].tolist(), result["n"]) == ("red", [0, 1, 2, 3, 4], 8)
    assert (type(result["n"]), type(result["gain"])) == (int, float)
    assert model.evaluate(result).objective == result.objective
    with pytest.raises(KeyError, match="did you mean 'gain'"):
        result["gian"]


def test_evaluate_scores_a_point_and_wants_all_of_it(model):
    report = model.evaluate(POINT | {"paint": "red"})
    assert (report.feasible, report.stop, report.violations[0].rule) == (False, None, "distinct")
    with pytest.raises(ma.ModelError, match="has no value"):
        model.evaluate({"n": 4})


def test_fixed_cells_stay_exactly_and_win_over_the_start(model):
    """0.3 does not survive a logarithm and back, and the start holds the fixed member elsewhere."""
    fixed = {"paint": {1: "red"}, "order": {2: 4}, "gain": 0.3}
    result = model.solve(seed=1, max_evaluations=20_000, start=POINT, fixed=fixed)
    assert (result["paint"][1], result["order"][2], result["gain"], result["n"]) == ("red", 4, 0.3, 8)
    assert sorted(result["order"]) == [0, 1, 2, 3, 4]
    assert result.objective == pytest.approx(4 + np.log(0.15) ** 2 + 1)


def test_with_everything_fixed_nothing_is_searched(model):
    result = model.solve(time_limit=1000, fixed=POINT | {"paint": "red"})
    assert (result.feasible, result.evaluations, result.stop) == (False, 1, "converged")
    assert result.violations[0].rule == "distinct"


def test_one_free_place_of_a_permutation_leaves_nothing_to_search(model):
    """No move exists, so a search that waited for evaluations would never end."""
    result = model.solve(time_limit=1000, fixed=POINT | {"order": {0: 4, 1: 3, 2: 2, 3: 1}})
    assert (result["order"][4], result.stop) == (0, "converged")


def test_a_partial_start_is_where_the_search_begins(model):
    result = model.solve(seed=1, max_evaluations=1, start={"order": {0: 3}, "n": 14})
    assert (result["order"][0], result["n"], sorted(result["order"])) == (3, 14, [0, 1, 2, 3, 4])


@pytest.mark.parametrize("limit", [{"max_evaluations": 1}, {"max_evaluations": 30}, {"time_limit": 1e-9}])
def test_a_feasible_start_is_never_lost(limit):
    """The last limit runs out before the model is compiled."""
    model = ma.parse(MIXED)
    result = model.solve(seed=1, start=POINT, **limit)
    assert result.feasible
    assert result.objective <= model.evaluate(POINT).objective


def test_a_start_at_the_very_edge_of_the_tolerance_is_kept():
    """The search's own tolerance is tighter, and takes this start for infeasible."""
    model = ma.parse("var x: real in 0..2\nrequire x <= 1\nmaximize x")
    assert model.solve(seed=1, max_evaluations=500, start={"x": 1 + 0.999999e-6})["x"] >= 1 + 0.999999e-6


def test_maximising_turns_the_target_and_the_trace():
    result = ma.parse("var x[50]: bool\nmaximize sum(x[i] for i in 0..<50)").solve(seed=1, target=45)
    assert (result.stop, result.trace["best"][-1]) == ("target", result.objective)
    assert result.objective >= 45
    assert (np.diff(result.trace["best"]) >= 0).all()


def test_models_and_results_pickle(model):
    result = model.solve(seed=1, max_evaluations=2000)
    again = pickle.loads(pickle.dumps(model)).solve(seed=1, max_evaluations=2000)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert (again.objective, again["order"].tolist()) == (result.objective, result["order"].tolist())


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ("require x >= 3\nminimize x", "for feasible"),
        ("minimize x + 1", "objective"),
        ("minimize x + 0.001", "obj"),
    ],
)
def test_wrong_machine_code_is_a_loud_error(monkeypatch, stated, message):
    """A compiler fault must never come out as a solution."""
    wrong = pipeline.compile_problem(ma.parse("var x: int in 0..9\nminimize x").problem)
    monkeypatch.setattr(pipeline, "compile_problem", lambda *_: wrong)
    with pytest.raises(Disagreement, match=message):
        ma.parse(f"var x: int in 0..9\n{stated}").solve(seed=1, max_evaluations=200)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, mixanneal; print(*{'lark', 'llvmlite', 'sympy', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
