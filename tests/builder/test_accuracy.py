"""Functions at the points that they exist for, where their textbook formulas fail."""

import numpy as np
import pytest

import mixanneal as ma


@pytest.mark.parametrize(
    ("function", "values"),
    [
        (np.log1p, [1e-17, -1e-300]),
        (np.expm1, [1e-17, -1e-300]),
        (np.log2, 2.0 ** np.arange(-1074, 1000, 3)),
        (lambda x: np.hypot(3 * x, 4 * x), [2.0**700, 1.0, 2.0**-700, 0.0]),
        (lambda x: np.hypot(3 * x, 4 * x), [2.0**-700, 0.0]),
        (lambda x: np.hypot(3 * x, 4 * x), [10**10, 1]),
        (lambda x: np.linalg.norm(x[:, None] * [3, 4], axis=1), [10**10, 1]),
        (lambda x: np.mean(x[:, None] * [2**20, 2**20], axis=1), [2**42, 1]),
        (lambda x: np.round(x, -5), [149_999.0, 250_000.0, 350_000.0]),
        (lambda x: np.round(x, -2), [150, 250, 2**52 + 49]),
        (lambda x: np.round(x, 12), [1e10, 0.1234567890123456]),
    ],
)
def test_a_function_gives_numpys_very_result(function, values):
    """Inside a floor or an equation the last digit counts, in the machine code too."""
    values = np.array(values)
    m = ma.Model()
    x = (m.real if values.dtype == float else m.integer)("x", values.min(), values.max(), shape=values.shape)
    m.maximize(np.sum(function(x) == function(values)) + m.boolean("free"))
    result = m.solve(fixed={"x": values}, seed=1, max_evaluations=20)
    assert result.objective == len(values) + 1


def test_the_root_of_a_cube_is_exact():
    """The power 1/3 gives just under 4 for 64, and so its floor is 3."""
    roots = np.arange(-2100, 2100, 7)
    m = ma.Model()
    x = m.integer("x", -(10**10), 10**10, shape=roots.shape)
    m.maximize(np.sum(np.cbrt(x) == roots) + m.boolean("free"))
    assert m.solve(fixed={"x": roots**3}, seed=1, max_evaluations=20).objective == len(roots) + 1
