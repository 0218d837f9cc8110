from pathlib import Path

import numpy as np
import pytest
from random_models import random_model, random_point

import mixanneal as ma
from mixanneal.problem.values import public_values

EXAMPLES = Path(__file__).parents[2] / "examples"


def assert_same_meaning(model, seed=0):
    """Unnamed rules are called after their lines, which move."""
    reread = ma.parse(model.to_text())
    rng = np.random.default_rng(seed)
    for _ in range(3):
        point = public_values(model.problem, random_point(model.problem, rng))
        results = [each.evaluate(point) for each in (model, reread)]
        missed = [
            [
                (None if m.rule.startswith("line ") else m.rule, m.index, m.amount)
                for m in r.violations + r.penalties
            ]
            for r in results
        ]
        assert repr(results[0].objectives) == repr(results[1].objectives)
        assert missed[0] == missed[1]


@pytest.mark.parametrize("seed", range(40))
def test_random_models_mean_the_same_when_printed(seed):
    """A lost bracket or a changed kind shows in the objectives or in the broken rules."""
    model = ma.parse(random_model(seed))
    assert_same_meaning(model, seed)
    latex = model._repr_latex_().replace(r"\{", "").replace(r"\}", "")
    assert latex.count("{") == latex.count("}")


@pytest.mark.parametrize("name", ["beam", "flowshop", "gap", "harvest", "roster", "thomson", "tsp", "vessel"])
def test_examples_mean_the_same_when_printed(name):
    """The text holds the data, so it needs no file beside it."""
    data = EXAMPLES / f"{name}.json"
    assert_same_meaning(ma.load(EXAMPLES / f"{name}.anneal", data if data.exists() else None))


def test_a_built_model_reads_well():
    """This is how a user moves from the builder to a model file."""
    m = ma.Model()
    take = m.integer("take", 0, [2, 3, 4], start=[1, 0, 0])
    mode = m.choice("mode", ["slow", 'very "fast"'])
    rate = m.real("rate", 1e-6, 1, log=True)
    m.require(take @ [4, 5, 6] <= 20, name="fits")
    m.prefer((mode == "slow") | (take > 0), weight=2)
    m.maximize(take.sum() - (rate - 0.5) ** 2)
    assert m.to_text().splitlines() == [
        """set Set = {"slow", 'very "fast"'}""",
        "param take_upper[3]: int = [2, 3, 4]",
        "param data[3]: int = [4, 5, 6]",
        "",
        "var take[i in 0..<3]: int in 0..take_upper[i] start [1, 0, 0]",
        "var mode: Set",
        "var rate: real in 1e-06..1.0 log",
        "",
        "require fits: sum(take[i] * data[i] for i in 0..<3) <= 20",
        'prefer [i in 0..<3] weight 2: mode == "slow" or take[i] > 0',
        "maximize sum(take[i] for i in 0..<3) - (rate - 0.5)^2",
    ]


def test_names_that_the_language_lacks_are_respelt():
    """They must not collide with one another, with indices, or with the names made for data."""
    m = ma.Model()
    names = ["x[0]", "x_0", "in", "i", "data", "2nd", "größe", "na"]
    cells = [m.integer(name, 0, 9, shape=2) for name in names]
    m.minimize(sum(cell @ [at + 1, 10] for at, cell in enumerate(cells)))
    reread = ma.parse(m.to_text())
    respelt = [variable.name for variable in reread.problem.variables]
    assert respelt == ["x_0_2", "x_0", "_in", "i", "data", "_2nd", "größe", "_na"]
    assert reread.evaluate(dict.fromkeys(respelt, 1)).objective == 116


def test_a_shared_sum_is_written_once():
    """Otherwise a variance over single variables takes quadratic space."""
    m = ma.Model()
    x = [m.real(f"x{i}", 0, 1) for i in range(100)]
    mean = sum(x) / len(x)
    m.minimize(sum((each - mean) ** 2 for each in x) + ma.table(x) @ np.arange(100))
    assert len(m.to_text()) < 10_000
    assert_same_meaning(m)


def test_the_method_is_kept():
    """It is part of the model."""
    model = ma.parse("var x: real in 0..1\nminimize x\nsolve with auto(polish=false)")
    assert ma.parse(model.to_text()).method == ma.Auto(polish=False)
