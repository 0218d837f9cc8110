"""What a program written for SciPy passes to `minimize`, and what it does with the result."""

import pickle
from functools import wraps

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import mixanneal as ma

BOX = [(-5, 5)] * 2
QUICK = {"max_evaluations": 400, "seed": 1}


def apart(x, a, b):
    return (x[0] - a) ** 2 + (x[1] - b) ** 2


def whole(x, centre):
    return apart(x, centre[0], centre[1])


def bowl(x):
    return apart(x, 1, 2)


@wraps(apart)
def decorated(x, centre):
    return whole(x, centre)


@pytest.mark.parametrize(
    ("function", "args"),
    [
        (apart, [1, 2]),
        (apart, np.array([1, 2])),
        (apart, range(1, 3)),
        (apart, {"a": 1, "b": 2}.values()),
        (bowl, []),
        (bowl, None),
        (whole, [[1, 2]]),
        (lambda x, *centre: apart(x, *centre), [1, 2]),
        (lambda x, a, b=0: apart(x, a, b), [1, 2]),
    ],
)
def test_args_are_unpacked_for_a_function_that_cannot_take_them_whole(function, args):
    """As `dual_annealing` and `differential_evolution` do."""
    assert ma.minimize(function, BOX, args=args, **QUICK).x == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("function", "args"),
    [
        (whole, [1, 2]),
        (whole, np.array([1, 2])),
        (whole, {0: 1, 1: 2}),
        (decorated, [1, 2]),
        (lambda x, a: apart(x, a[0], 2), [1]),
        (lambda x, centre, scale=1: scale * np.sum((x - centre) ** 2), np.array([1, 2])),
        (lambda x, *rest: whole(x, rest[0]), [1, 2]),
        (lambda x, nothing: bowl(x), None),
    ],
)
def test_args_stay_one_argument_for_a_function_that_can_take_them_so(function, args):
    """As `scipy.optimize.minimize` does, and without a call beyond the budget to find that out."""
    calls = []
    counted = wraps(function)(lambda *given: calls.append(1) or function(*given))
    assert ma.minimize(function, BOX, args=args, **QUICK).x == pytest.approx([1, 2])
    assert ma.minimize(counted, BOX, args=args, **QUICK).nfev == len(calls)


def test_jac_and_constraints_get_their_args_as_fun_does():
    result = ma.minimize(
        lambda x, *centre: apart(x, *centre),
        BOX,
        args=[1, 2],
        jac=lambda x, a, b: 2 * (x - [a, b]),
        constraints={"type": "ineq", "fun": lambda x, a, b: a * b - x[0], "args": np.array([2, 0.25])},
        **QUICK,
    )
    assert result.x == pytest.approx([0.5, 2], abs=1e-3)


def test_an_error_that_unpacking_does_not_cure_reaches_the_caller():
    def cost(x, *rest):
        raise ValueError(f"got {len(rest)}")

    with pytest.raises(ValueError, match="got 1"):
        ma.minimize(cost, BOX, args=[1, 2])


@pytest.mark.parametrize(("x0", "first"), [(2.6, 3), (0.5, 1), (4.9, 4)])
def test_a_fractional_x0_starts_at_the_nearest_whole_number_within_the_bounds(x0, first):
    result = ma.minimize(bowl, [(0.5, 4.9)] * 2, [x0, x0], integrality=[True, False], max_evaluations=1)
    assert result.x.tolist() == [first, x0]


def test_an_x0_that_rounding_has_put_outside_starts_on_the_bound():
    assert ma.minimize(sum, [(0, 0.3)], [0.1 + 0.2], max_evaluations=1).x.tolist() == [0.3]


def test_a_result_reads_as_a_dict_does(tmp_path):
    found = ma.minimize(bowl, BOX, **QUICK)
    found.save(tmp_path / "result.json")
    for result in (found, pickle.loads(pickle.dumps(found)), ma.load_result(tmp_path / "result.json")):
        assert "x" in result
        assert "jac" not in result
        assert list(result) == list(result.keys()) == list(dict(result)) == list(dict(result.items()))
        assert {**result}["fun"] == result["fun"] == result.get("fun") == result.fun
        assert (result.get("jac"), result.get("nit", 7), result.status, len(result)) == (None, 7, 0, 6)


def test_a_models_result_knows_which_variables_it_holds():
    model = ma.Model()
    x = model.integer("x", 0, 3)
    result = model.evaluate({"x": 1})
    assert (x in result, "x" in result, "y" in result, list(result)) == (True, True, False, ["x"])


@pytest.mark.parametrize(
    "constraint",
    [
        {"type": "ineq", "fun": lambda x: x[0] <= 0},
        {"type": "eq", "fun": lambda x: bool(x[0] == 0)},
        {"type": "ineq", "fun": lambda x: x <= 0},
        {"type": "ineq", "fun": lambda x: [x[1], x[0] <= 0]},
        NonlinearConstraint(lambda x: x[0] <= 0, 0, np.inf),
    ],
)
def test_a_constraint_for_which_false_counts_as_kept_draws_a_warning(constraint):
    with pytest.warns(RuntimeWarning, match=r"constraints\[0\] returns a bool") as caught:
        ma.minimize(bowl, BOX, constraints=constraint, **QUICK)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_bool_that_must_equal_one_is_a_sound_constraint():
    assert (
        ma.minimize(bowl, BOX, constraints=NonlinearConstraint(lambda x: x[0] <= 0, 1, 1), **QUICK).x[0] <= 0
    )


def test_a_constraint_may_have_no_values():
    constraints = [{"type": "ineq", "fun": lambda x: x[2:]}, LinearConstraint(np.zeros((0, 2)))]
    assert ma.minimize(bowl, BOX, constraints=constraints, **QUICK).x == pytest.approx([1, 2])


@pytest.mark.parametrize("name", ["seed", "rng"])
@pytest.mark.parametrize(
    "source", [int, np.random.default_rng, np.random.RandomState, np.random.SeedSequence]
)
def test_numpys_generators_serve_as_seeds(name, source):
    first, again, other = (
        ma.minimize(bowl, BOX, max_evaluations=1, **{name: source(n)}).fun for n in (1, 1, 2)
    )
    assert first == again != other


def test_a_callback_may_take_its_result_by_scipys_keyword():
    assert ma.minimize(bowl, BOX, callback=lambda *, intermediate_result: True).stop == "cancelled"


def test_a_real_between_neighbouring_floats_does_not_hang_the_search():
    """It has two values, and the search would look for a point that it has not seen for ever."""
    result = ma.minimize(
        bowl, [(0.3, 0.1 + 0.2), (0, 3)], integrality=[False, True], max_evaluations=50, seed=1
    )
    assert (result.stop, result.x[1]) == ("converged", 2)
