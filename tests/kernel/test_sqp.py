"""Sequential quadratic programming, which lands on rules through their gradients."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import mixanneal as ma

_ROOT = Path(__file__).parents[2]

_PROGRAM = """
param a[12, 20], b[12], c[20]
var x[20]: real in -3..4
require level[i in 0..<4]: sum(a[i, j] * x[j] for j in 0..<20) == b[i]
require band[i in 4..<12]: b[i] - 1 <= sum(a[i, j] * x[j] for j in 0..<20) <= b[i]
minimize sum(c[j] * x[j] for j in 0..<20)
"""


@pytest.mark.parametrize("seed", range(4))
def test_linear_programs_come_out_exact(seed):
    """Rows of very different sizes, planes and bands all bind at once."""
    rng = np.random.default_rng(seed)
    a, c = rng.normal(size=(12, 20)) * 10.0 ** rng.integers(-1, 3, (12, 1)), rng.normal(size=20)
    b = a @ rng.uniform(-1, 1, 20)
    best = linprog(c, np.vstack([a[4:], -a[4:]]), np.hstack([b[4:], 1 - b[4:]]), a[:4], b[:4], (-3, 4))
    result = ma.parse(_PROGRAM, {"a": a, "b": b, "c": c}).solve(seed=seed, max_evaluations=5000)
    assert result.feasible
    assert result.objective == pytest.approx(best.fun, rel=1e-7)


@pytest.mark.parametrize(
    ("path", "optimum"),
    [
        ("benchmarks/constrained/battery.anneal", 554.2068),
        ("benchmarks/constrained/equalities.anneal", 0.05394985),
        ("examples/vessel.anneal", 6059.714335),
    ],
)
def test_lands_on_the_rules_that_bind(path, optimum):
    """Through a recurrence, on curved equalities, and after a discrete change."""
    result = ma.load(_ROOT / path).solve(seed=1, max_evaluations=50_000)
    assert result.feasible
    assert result.objective == pytest.approx(optimum, rel=1e-6)
