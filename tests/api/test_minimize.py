import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

import mixanneal as ma

BOX = [(-5, 5)] * 2
QUICK = {"method": ma.GSA(steps=20), "seed": 1}


def bowl(x, centre=1):
    return np.sum((x - centre) ** 2)


def test_answers_to_scipys_names():
    """The value must come back in the user's sign."""
    result = ma.maximize(lambda x, a: 7 - bowl(x, a), Bounds(-5, 5), x0=[0, 0], args=2, **QUICK)
    assert result.x == pytest.approx([2, 2])
    assert result.fun == result.objective == result["fun"] == pytest.approx(7)
    assert result.nfev == result.evaluations
    assert result.success


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint([1, 1], ub=1),
        LinearConstraint(sparse.csr_array([[1, 1], [1, -1]]), [-9, 0], [1, 0]),
        NonlinearConstraint(lambda x: x, -np.inf, 0.5),
        NonlinearConstraint(lambda x: None if x[0] < -1 or x[1] > 2 else x, -np.inf, 0.5),
        NonlinearConstraint(lambda x: x @ x, 0, 0.5, jac=lambda x: 2 * x),
        Bounds(-1, 0.5),
        {"type": "eq", "fun": lambda x, total: x.sum() - total, "args": (1,)},
        [{"type": "ineq", "fun": lambda x: 0.5 - x[0]}, {"type": "ineq", "fun": lambda x: [0.5 - x[1]]}],
    ],
)
@pytest.mark.parametrize("jac", [None, lambda x: 2 * (x - 1)], ids=["differences", "jac"])
def test_takes_constraints_in_each_of_scipys_forms(constraints, jac):
    """Each of these moves the optimum to (0.5, 0.5)."""
    result = ma.minimize(bowl, BOX, constraints=constraints, jac=jac, **QUICK)
    assert result.x == pytest.approx([0.5, 0.5], abs=1e-4)


def test_the_nearest_miss_names_what_it_breaks():
    """An impossible constraint is a result, not an error."""
    result = ma.minimize(bowl, BOX, constraints=NonlinearConstraint(lambda x: x, [-9, 7], 9), **QUICK)
    assert not result.success
    assert "constraint" in result.message
    assert [str(violation) for violation in result.violations] == ["constraints[0][1]: 2"]


def test_a_jac_saves_calls():
    """With jac=True the function's own second result is used."""
    calls = [
        ma.minimize(function, [(-2, 2)] * 6, jac=jac, target=1e-8, method="gsa", seed=1).nfev
        for function, jac in [(rosen, None), (rosen, rosen_der), (lambda x: (rosen(x), rosen_der(x)), True)]
    ]
    assert calls[0] / 3 > calls[1] == calls[2]


def test_starts_from_a_result_and_holds_fixed_cells():
    """As for a model; what is fixed wins over the start."""
    first = ma.minimize(bowl, BOX, **QUICK)
    again = ma.minimize(bowl, BOX, start=first, fixed={"x": {1: 4}}, max_evaluations=1, **QUICK)
    assert again.x.tolist() == [first.x[0], 4]


def test_equal_bounds_leave_one_point():
    """No method has anything to move."""
    result = ma.minimize(bowl, [(3, 3)], **QUICK)
    assert (result.fun, result.nfev) == (4, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(0, 1), (2, 1)]}, r"bounds of x\[1\] are reversed"),
        ({"bounds": [(0, np.inf)]}, "must be finite"),
        ({"bounds": [(0, None)]}, "must be finite"),
        ({"bounds": [(-1e308, 1e308)]}, "too far apart"),
        ({"bounds": (0, 1)}, "pair for each variable"),
        ({"bounds": []}, "pair for each variable"),
        ({"bounds": [("0", "1")]}, "real numbers"),
        ({"bounds": [(0.2, 0.8)], "integrality": True}, "no whole number"),
        ({"integrality": [1, 0, 1]}, "one flag for each of 2"),
        ({"x0": [0, 6]}, r"x0 puts x\[1\] at 6.0, outside"),
        ({"x0": [0, np.nan]}, "outside its bounds"),
        ({"x0": [0]}, "x0 needs 2 numbers"),
        ({"fixed": {0: 0.5}, "integrality": True}, "whole number"),
        ({"x0": [5.4, 0], "integrality": True}, "outside its bounds"),
        ({"bounds": [(1e17, 1e20)], "integrality": True}, r"within 2\*\*53"),
        ({"maxfun": 5}, "limit the calls with max_evaluations"),
        ({"rng": 1}, "give only one"),
        ({"callback": lambda x, f, context: None}, "callback must take one argument"),
        ({"fixed": {2: 0}}, "there are 2 variables"),
        ({"fun": lambda x: x}, "fun must return one number"),
        ({"fun": 3}, "fun must be a function"),
        ({"jac": lambda x: [1, 2, 3]}, "jac must return 2 numbers"),
        ({"jac": True}, r"must return \(value, gradient\)"),
        ({"max_evaluations": 0}, "at least 1"),
        ({"time_limit": np.nan}, "must be a number"),
        ({"max_evaluation": 5}, "did you mean 'max_evaluations'"),
        ({"constraints": [bowl]}, r"constraints\[0\] must be"),
        ({"constraints": {"type": "le", "fun": bowl}}, "'eq' or 'ineq'"),
        ({"constraints": {"type": "eq", "func": bowl}}, "did you mean 'fun'"),
        ({"constraints": LinearConstraint([1, 1, 1], 0)}, "3 columns for 2"),
        ({"constraints": NonlinearConstraint(bowl, 1, 0)}, "no number lies between"),
    ],
)
def test_bad_input_is_named(arguments, message):
    """None of these may reach the kernel, or surface as NumPy's complaint about something else."""
    with pytest.raises((TypeError, ValueError), match=message):
        ma.minimize(**{"fun": bowl, "bounds": BOX} | QUICK | arguments)


def test_loads_nothing_heavy():
    """Each of these costs more to import than a small search takes."""
    script = (
        "import sys, mixanneal as ma\n"
        "ma.minimize(sum, [(0, 1)], constraints={'type': 'ineq', 'fun': sum}, max_evaluations=99)\n"
        "sys.exit(', '.join({'lark', 'llvmlite', 'scipy', 'sympy'} & set(sys.modules)) or None)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == ""
