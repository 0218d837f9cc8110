"""Constrained models as users write them, solved on default settings."""

from pathlib import Path

import pytest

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
    """One such move prices many candidates, and the budget may end in the middle of it."""
    model = ma.load(_MODELS / f"{name}.anneal")
    first, second = (model.solve(seed=3, max_evaluations=budget) for _ in range(2))
    assert first.evaluations == budget
    assert repr(first.values) == repr(second.values)
