"""Bad arguments are refused by name before any search."""

import dataclasses

import pytest

import mixanneal as ma


@pytest.fixture(scope="module")
def model():
    return ma.parse("var x: int in 0..9\nminimize x")


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"time_limit": 0}, ValueError, "time_limit must be positive"),
        ({"time_limit": float("nan")}, ValueError, "time_limit must be a number"),
        ({"time_limit": "10"}, TypeError, "time_limit must be a number"),
        ({"max_evaluations": 0}, ValueError, "max_evaluations must be at least 1"),
        ({"max_evaluations": 2.5}, ValueError, "max_evaluations must be a whole number"),
        ({"max_evaluations": True}, TypeError, "max_evaluations must be a whole number"),
        ({"seed": -1}, ValueError, "seed must be at least 0"),
        ({"workers": 0}, ValueError, "workers must be at least 1"),
        ({"workers": 10**6}, ValueError, "workers must be at most"),
        ({"target": [1, 2]}, ValueError, "target has 2 value"),
        ({"tolerance": -1}, ValueError, "tolerance must be finite and not negative"),
        ({"callback": 3}, TypeError, "callback must be a function"),
        ({"cancel": True}, TypeError, "cancel must be a threading.Event"),
        ({"method": "atuo"}, ValueError, "did you mean 'auto'"),
        ({"method": ma.Auto}, TypeError, r"such as ma.Auto\(\)"),
        ({"options": {"polsh": False}}, TypeError, "did you mean 'polish'"),
        ({"options": {"polish": "no"}}, TypeError, "polish must be"),
        ({"options": 3}, TypeError, "options must map"),
        ({"start": [1]}, TypeError, "start must map"),
        ({"start": {"x": 10}}, ma.ModelError, "in start: 'x' must be in 0..9"),
        ({"fixed": {"X": 1}}, ma.ModelError, "did you mean 'x'"),
    ],
)
def test_a_bad_argument_is_named(model, arguments, error, message):
    with pytest.raises(error, match=message):
        model.solve(**arguments)


def test_huge_seeds_and_budgets_are_taken(model):
    """Neither may overflow a machine word on its way into the kernel."""
    assert model.solve(seed=2**200, max_evaluations=10**30, time_limit=float("inf"), target=0).objective == 0


def test_options_are_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        ma.Auto().polish = False


def test_a_misspelt_declared_option_points_at_its_line():
    with pytest.raises(ma.ModelError, match=r"(?s)<model>:2:.*did you mean 'polish'"):
        ma.parse("var x: bool\nsolve with auto(polsh=false)")


def test_the_callers_options_win_over_the_declared_ones():
    model = ma.parse("var x: real in 0..1\nminimize (x - 0.3)^2\nsolve with auto(polish=false)")
    runs = [
        model.solve(seed=1, max_evaluations=500, **arguments)["x"]
        for arguments in ({}, {"method": "auto"}, {"options": {"polish": True}}, {"method": ma.Auto()})
    ]
    assert runs[0] == runs[1] != runs[2] == runs[3]
