"""Bounds such as 1e20 stand for "unbounded". Steps and tolerances that follow them miss every answer."""

import numpy as np
import pytest

import mixanneal as ma

WIDTHS = (1e6, 1e9, 1e20, 1e300)


def bowl(x):
    return (x[0] - 3.7) ** 2 + (x[1] + 120) ** 2


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("one_sided", [False, True])
@pytest.mark.parametrize("arguments", [{}, {"max_evaluations": 600}, {"x0": [9e5, -1]}], ids=str)
def test_finds_a_minimum_of_ordinary_size(width, one_sided, arguments):
    """Warnings are errors, so this also fails if the function is called where it overflows."""
    bounds = [(0, width), (-width, 0)] if one_sided else [(-width, width)] * 2
    assert ma.minimize(bowl, bounds, seed=1, **arguments).x == pytest.approx([3.7, -120], abs=1e-8)


@pytest.mark.parametrize("width", [1e20, 1e300])
def test_variables_may_differ_in_size_by_fifteen_decades(width):
    result = ma.minimize(lambda x: (x[0] - 1.3e15) ** 2 + (x[1] - 3.7) ** 2, [(0, width)] * 2, seed=1)
    assert result.x == pytest.approx([1.3e15, 3.7], rel=1e-10)


@pytest.mark.parametrize("kind", ["eq", "ineq"])
def test_keeps_a_constraint(kind):
    constraint = {"type": kind, "fun": lambda x: x[0] + x[1] + 96.3}
    result = ma.minimize(bowl, [(-1e20, 1e20)] * 2, constraints=constraint, seed=1)
    assert result.success
    assert result.x == pytest.approx([13.7, -110], abs=1e-4)


def test_whole_numbers_may_have_bounds_beyond_what_a_float_can_count():
    def cost(x):
        return bowl(x) + (x[2] - 1e15 - 7) ** 2

    assert ma.minimize(cost, [(-1e20, 1e20)] * 3, integrality=True, seed=1).x.tolist() == [4, -120, 1e15 + 7]


def test_a_far_plateau_does_not_hide_a_near_minimum():
    """Almost anywhere in the box the decay is instant, and the rate has no slope."""
    times = np.linspace(0, 5, 20)

    def misfit(x):
        return np.sum((x[0] * np.exp(-x[1] * times) + x[2] - 250 * np.exp(-0.7 * times) - 3) ** 2)

    assert ma.minimize(misfit, [(0, 1e20)] * 3, seed=1).x == pytest.approx([250, 0.7, 3])


def test_a_near_minimum_does_not_hide_a_lower_one_far_away():
    """Wide bounds may be meant as they stand."""

    def cost(x):
        return min(bowl(x), np.sum((x / 1e9 - [0.6, -0.5]) ** 2) * 20 - 1)

    assert ma.minimize(cost, [(-1e9, 1e9)] * 2, seed=1).fun == pytest.approx(-1)


def test_an_unbounded_objective_ends_at_the_bounds():
    assert ma.maximize(np.sum, [(0, 1e300)] * 2, seed=1).x.tolist() == [1e300, 1e300]


@pytest.mark.parametrize("budget", [1, 2, 61, 75, 333])
def test_the_budget_is_kept_from_window_to_window(budget):
    calls = []
    result = ma.minimize(lambda x: calls.append(x) or bowl(x), [(-1e20, 1e20)] * 2, max_evaluations=budget)
    assert len(calls) == result.nfev == budget


@pytest.mark.parametrize("width", ["1e9", "1e20", "1e300"])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("minimize (x - 3.7)^2 + (y + 120)^2", (3.7, -120)),
        ("minimize abs(x - 3.7) + abs(y + 120)", (3.7, -120)),
        ("require x^2 + y^2 == 250000\nminimize 4 * y - 3 * x", (300, -400)),
        ("require x + 2 * y >= 1400\nrequire y <= 3 * x\nminimize 6 * x + 4 * y", (200, 600)),
        ("require x == 2 * y\nrequire x - y <= 1e8\nmaximize x + y", (2e8, 1e8)),
        ("require max(x, -y) <= 900\nrequire abs(x + y) >= 50\nminimize y - 2 * x", (900, -850)),
        ("minimize (x - 3.7)^2\nminimize (y + 1200)^2", (3.7, -1200)),
        ("require x * y == 5000\nrequire x - y == 50", (100, 50)),
    ],
    ids=["smooth", "kinks", "circle", "linear", "ray", "either", "ranks", "no objective"],
)
def test_a_model_of_wide_reals_is_solved(width, text, expected):
    result = ma.parse(f"var x: real in 0..{width}\nvar y: real in -{width}..{width}\n{text}").solve(seed=1)
    assert result.feasible
    assert (result["x"], result["y"]) == pytest.approx(expected, rel=1e-5)


def test_a_model_of_wide_ints_is_solved():
    text = (
        "var n: int in -9e15..9e15\nvar y: real in -1e20..1e20\nrequire n + y >= 1000.5\nrequire y <= n / 3"
    )
    assert ma.parse(f"{text}\nminimize 3 * n + y").solve(seed=1).objective == pytest.approx(2502.5)


@pytest.mark.parametrize("method", ["gsa", "tsallis", "optim_sa", "asa", "chaos"])
def test_a_published_method_warns_of_bounds_that_are_too_wide_for_it(method):
    with pytest.warns(RuntimeWarning, match=f"too far apart for {method}") as caught:
        ma.minimize(bowl, [(-1e20, 1e20)] * 2, method=method, max_evaluations=9)
    assert caught[0].filename == __file__


def test_a_published_method_warns_of_a_models_wide_bounds_at_the_call():
    model = ma.parse("var size: real in 0..1e20\nminimize (size - 3.7)^2")
    with pytest.warns(RuntimeWarning, match="bounds of 'size' are too far apart for asa") as caught:
        model.solve(method="asa", max_evaluations=10)
    assert caught[0].filename == __file__
