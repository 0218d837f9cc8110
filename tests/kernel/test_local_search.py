import numpy as np
import pytest
from mixanneal.kernel.core import Block, CellKind, Run, Space
from mixanneal.kernel.evaluators import FunctionEvaluator, Rule
from mixanneal.kernel.nlp import LocalSearch
from scipy.optimize import rosen, rosen_der

both_searches = pytest.mark.parametrize("smooth", [True, False], ids=["quasi_newton", "simplex"])


def search(function, start, lower, upper, smooth=True, budget=None, **options):
    """The best point, its score and the calls made. Every call is checked against the bounds."""

    def inside(x):
        assert np.all((lower <= x) & (x <= upper))
        return function(x)

    lower, upper = np.broadcast_to(lower, len(start)), np.broadcast_to(upper, len(start))
    space = Space([Block("x", CellKind.REAL, 0, (len(start),))], lower, upper)
    run = Run(FunctionEvaluator(space, inside, **options), 1, budget)
    LocalSearch(run).search_from(np.array(start, float), smooth, 500 if smooth else 20_000)
    return *run.best_so_far(), run.evaluations


@both_searches
@pytest.mark.parametrize("factor", [1e-9, 1, 1e9])
def test_follows_a_curved_valley_at_any_scale(smooth, factor):
    """An absolute tolerance would stop a small objective at its start."""
    x, _, _ = search(lambda x: factor * rosen(x), [-1.2, 1], -5, 5, smooth)
    assert x == pytest.approx([1, 1], abs=1e-6)


@both_searches
def test_slides_along_a_bound_and_leaves_fixed_cells(smooth):
    """Differences taken at a bound must look inwards."""
    x, _, _ = search(lambda x: rosen(x[:2]) + x[2], [-1, 2, 7], [-2, -2, 7], [0.5, 2, 7], smooth)
    assert x == pytest.approx([0.5, 0.25, 7], abs=1e-6)


@both_searches
@pytest.mark.parametrize("budget", [1, 2, 5, 6, 37])
def test_stops_within_the_budget(smooth, budget):
    """The budget may run out in the middle of a gradient or of a first simplex."""
    assert search(rosen, [3, -2, 1, 4], -5, 5, smooth, budget)[2] == budget


@both_searches
@pytest.mark.parametrize("factor", [1, 1e5])
def test_lands_on_a_curved_equality(smooth, factor):
    """No single step keeps the rule, and its weight may be far too low for the objective."""
    circle = Rule("circle", lambda x: x @ x, [1], [1])
    x, score, _ = search(lambda x: factor * x.sum(), [1.5, 0.2], -2, 2, smooth, rules=[circle])
    assert score["broken"] == 0
    assert x == pytest.approx([-(0.5**0.5)] * 2, abs=1e-4)


@both_searches
def test_stays_out_of_undefined_ground(smooth):
    """A NaN beside the point must not spoil the gradient."""
    x, _, _ = search(lambda x: (x[0] - 3) ** 2 if x[0] <= 2 else np.nan, [0], -5, 5, smooth)
    assert x == pytest.approx([2], abs=1e-4)


def test_exact_gradients_replace_differences():
    """With them an iteration costs about one call, whatever the dimension."""
    _, score, calls = search(rosen, np.full(30, 2), -5, 5, jacobian=rosen_der)
    assert score["objective"][0] < 1e-15
    assert calls < 400


def test_simplex_reaches_every_group_of_a_wide_problem():
    """Coordinates beyond the widest simplex take their turn."""
    x, _, _ = search(lambda x: np.sum((x - 1) ** 2), np.zeros(35), -5, 5, smooth=False)
    assert x == pytest.approx(np.ones(35), abs=1e-3)
