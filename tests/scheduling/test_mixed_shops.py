"""Shops of 32 tasks from benchmarks/mixed_shops.py, whose optima CP-SAT has proved."""

import runpy
from pathlib import Path

import pytest

import mixanneal as ma

SHOPS = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "mixed_shops.py"))
OPTIMA = {
    0: 97,
    1: 720,
    3: 0,
    4: 0,
    6: 94,
    8: 9,
    9: 376,
    10: 125,
    13: 30,
    14: 108,
    15: 75,
    16: 155,
    17: 102,
    22: 88,
    25: 0,
    28: 130,
    29: 72,
}


@pytest.mark.parametrize(("seed", "optimum"), OPTIMA.items())
def test_a_shop_with_a_mix_of_features_reaches_its_optimum(seed, optimum):
    features, route, objective, data = SHOPS["drawn"](seed)
    model = ma.parse(SHOPS["text"](features, route, objective), data)
    result = model.solve(max_evaluations=3_000_000, seed=1, target=optimum)
    assert (result.feasible, result.objective) == (True, optimum), (features, route, objective)
