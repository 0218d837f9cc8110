"""Constrained models as users write them, solved on default settings."""

from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import linprog

import mixanneal as ma

_MODELS = Path(__file__).parents[2] / "benchmarks" / "constrained"


def solved(name, evaluations, **arguments):
    return ma.load(_MODELS / f"{name}.anneal").solve(seed=1, max_evaluations=evaluations, **arguments)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("assignment", 187), ("nurses", 434), ("portfolio", 7.2570125), ("reactors", 99.239635)],
)
def test_reaches_the_optimum(name, optimum):
    """Single changes alone stay far from each of these within the budget."""
    result = solved(name, 2_000_000, target=optimum * (1 + 1e-6))
    assert result.feasible
    assert result.objective == pytest.approx(optimum, rel=2e-6)


@pytest.mark.parametrize("name", ["facilities", "lot_sizing", "nurses", "transport"])
@pytest.mark.parametrize("budget", [7, 20_011])
def test_compound_moves_keep_to_the_budget_and_repeat(name, budget):
    """One such move evaluates many candidates, and the budget may end in the middle of it."""
    model = ma.load(_MODELS / f"{name}.anneal")
    first, second = (model.solve(seed=3, max_evaluations=budget) for _ in range(2))
    assert first.evaluations == budget
    assert repr(first.values) == repr(second.values)


def test_tight_bins_are_filled_nearly_as_cheaply_as_their_relaxation():
    """Where what is cheap is bulky, changes and swaps alone end over 1% above the linear bound."""
    rng = np.random.default_rng(1)
    use = rng.integers(1, 101, (8, 120))
    cost, capacity = 111 - use + rng.integers(-10, 11, use.shape), use.sum(axis=1) // 10
    bound = linprog(cost.ravel(), block_diag(*use), capacity, np.tile(np.eye(120), 8), np.ones(120)).fun
    model = ma.load(
        _MODELS.parents[1] / "examples" / "gap.anneal", {"cost": cost, "use": use, "capacity": capacity}
    )
    result = model.solve(seed=1, max_evaluations=10_000_000)
    assert result.feasible
    assert result.objective <= 1.005 * bound


def test_a_few_of_many_shares_are_chosen_by_trading_places():
    """Taking one asset out and another in breaks both rules at each single step."""
    rng = np.random.default_rng(1)
    risk = rng.uniform(1, 9, 60)
    m = ma.Model()
    share = m.real("share", 0, 1, shape=60)
    m.require(share.sum() == 1)
    m.require((share > 0).sum() <= 4)
    m.minimize((risk * share * share).sum())
    result = m.solve(seed=1, max_evaluations=400_000)
    assert result.objective == pytest.approx(1 / (1 / np.sort(risk)[:4]).sum(), rel=0.01)
