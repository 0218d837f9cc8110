import math
import runpy
from pathlib import Path

import numpy as np
import pytest

import mixanneal as ma
from mixanneal.heuristics.pipeline import compile_problem

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_a_function_gets_expressions_data_and_labels():
    """An array that is not a declared one has to be stored before it can be handed over."""
    seen = []
    m = ma.Model()
    x, c = m.integer("x", 0, 9, shape=(2, 3)), m.choice("c", ["a", "b"])
    arguments = (x, x.T[1:] * 2, [x[0, 0], 7], x.sum(), c, "other", np.eye(1), 0.5)
    m.minimize(ma.call(lambda *given: seen.append(given) or given[3], *arguments))
    assert m.solve(seed=1, max_evaluations=1000).objective == 0
    for whole, part, pair, total, label, other, data, half in seen:
        assert (part.tolist(), pair.tolist()) == ((whole.T[1:] * 2).tolist(), [whole[0, 0], 7])
        assert (total, label in "ab", other, data.tolist(), half) == (whole.sum(), True, "other", [[1]], 0.5)


def test_calls_from_a_loop_become_one_family_and_keep_their_guards():
    """A site for each would make the code grow with the data."""
    m = ma.Model()
    x = m.integer("x", -3, 3, shape=40)
    m.minimize(sum(ma.where(x[i] > 0, ma.call(math.log, x[i], 2 + i), 1) for i in range(40)))
    assert len(compile_problem(m.problem).links) == 1
    assert m.solve(seed=1, max_evaluations=10_000).objective == 0


def test_a_result_can_be_a_condition_or_a_subscript():
    """It is a real unless the call says otherwise."""
    m = ma.Model()
    x = m.integer("x", 0, 5)
    m.require(ma.call(lambda k: k % 2 == 1, x, returns=bool) & (x > 1))
    m.minimize(ma.table([5, 4, 3, 2, 1, 0])[ma.call(lambda k: 5 - k, x, returns=int)])
    assert m.solve(seed=1)["x"] == 3


def test_an_argument_that_a_model_cannot_hold_says_what_to_do():
    """A simulator's settings are often a dict or an object."""
    with pytest.raises(ma.ModelError, match=r"functools\.partial"):
        ma.call(print, ma.Model().boolean("x"), {"years": 3})


def test_calls_and_moves_are_printed():
    """The text declares the functions, under names that hide no built-in one."""
    text = """
    param far: int = 2
    var x: int in 0..9 start 9
    move hop {
        x -= far
    }
    solve with gsa(moves=[hop])
    """
    m = ma.parse(text)
    m.minimize(ma.call(math.sqrt, m["x"]) + np.sqrt(m["x"]))
    reread = ma.parse(m.to_text(), functions={"sqrt_2": math.sqrt})
    assert reread.solve(seed=1, max_evaluations=99).objective == 2
    assert r"\operatorname{sqrt\_2}" in m._repr_latex_()


def test_the_variation_example_reaches_the_optimum():
    """Its move must be the one that gets there."""
    result = runpy.run_path(str(EXAMPLES / "himmelblau_variation.py"))["result"]
    assert (result.objective, list(result.details["moves"])) == (0, ["hop"])


def test_the_forest_example_beats_every_even_plan():
    """Most plans are unsustainable, so the search has to stay near the edge of the NaNs."""
    names = runpy.run_path(str(EXAMPLES / "forest_simulator.py"))
    result, loss = names["result"], names["loss"]
    assert result.objective == loss(result["felled"])
    assert result.objective < np.nanmin([loss([hectares] * 10) for hectares in range(301)])
