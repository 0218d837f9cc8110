"""`initial=`: what a resource was last set up for."""

import pickle
from itertools import permutations

import numpy as np
import pytest
from compiled_walk import assert_agrees, compiled, random_proposal
from mixanneal.kernel.core import Probe, Space

import mixanneal as ma

SETUP = [[[0, 1], [5, 0]], [[2, 7], [3, 1]]]
HEAD = f"""
set Colour = {{white, black}}
param setup[2, Colour, Colour]: int = {SETUP}
param last[2]: Colour = [black, white]
param colour[3]: Colour = [white, black, white]
var on[3]: 0..1
var t[i in 0..2]: task(i + 1)
"""
TASKS = "(t[i], colour[i]) for i in 0..2 if on[i] == m"
BUSY = f"require busy[m in 0..1]: no_overlap({TASKS}, changeover=setup[m], initial=last[m])\n"
COST = f"sum(changeovers({TASKS}, cost=setup[m], initial=last[m]) for m in 0..1)"


@pytest.mark.parametrize(
    ("on", "starts", "early", "cost"),
    [
        ([0, 0, 0], [5, 9, 6], 1, 6),
        ([0, 0, 0], [7, 0, 8], 0, 5),
        ([0, 1, 0], [3, 4, 9], 2 + 3, 5 + 7),
        ([1, 1, 1], [2, 20, 5], 0, 2 + 2 + 7),
    ],
)
def test_the_first_task_pays_its_changeover(on, starts, early, cost):
    """A machine without tasks pays nothing, and the printed model means the same."""
    model = ma.parse(f"{HEAD}{BUSY}minimize {COST}")
    for each in (model, ma.parse(model.to_text()), pickle.loads(pickle.dumps(model))):
        result = each.evaluate({"on": on, "t": starts})
        assert (sum(fault.amount for fault in result.violations), result.objective) == (early, cost)
    assert "initial" in model._repr_latex_()


def test_generated_code_agrees_with_the_reference():
    problem, program = compiled(f"{HEAD}{BUSY}minimize {COST}")
    lower, upper = program.space.bounds()
    space, rng = Space(program.space.blocks, lower, np.minimum(upper, 9)), np.random.default_rng(1)
    probe = Probe(program.evaluator(), lower)
    for _ in range(40):
        probe.propose(*random_proposal(space, probe.point(), rng))
        assert_agrees(problem, program, probe)
        (probe.commit if rng.random() < 0.6 else probe.revert)()


def test_the_decoder_keeps_it():
    """The very first schedule must be feasible, with each machine's own table and family."""
    model = ma.parse(f"{HEAD}{BUSY}minimize sum(t[i].end for i in 0..2)")
    assert model.solve(fixed={"on": [0, 1, 0]}, max_evaluations=2, seed=1).feasible
    assert model.solve(max_evaluations=5000, seed=1).objective == 2 + 3 + 8


@pytest.mark.parametrize("seed", range(3))
def test_ten_machines_built_in_a_loop(seed):
    """Rules of one shape are grouped, and each must keep its own family."""
    rng, m = np.random.default_rng(seed), ma.Model()
    setup, family, last = rng.integers(0, 900, (3, 3)), rng.integers(0, 3, (10, 3)), rng.integers(0, 3, 10)
    work, best = m.task("work", 1, shape=(10, 3)), 0
    for k in range(10):
        m.require(ma.no_overlap(work[k], family[k], changeover=setup, initial=last[k]))
        best += min(np.cumsum(setup[[last[k], *own[:-1]], own] + 1).sum() for own in permutations(family[k]))
    m.minimize(work.end.sum())
    assert m.solve(seed=1, max_evaluations=50_000, target=int(best)).objective == best


def test_a_table_that_the_search_chooses():
    rule = "require no_overlap((t[0], black), changeover=setup[on[0]], initial=white)\n"
    assert ma.parse(f"{HEAD}{rule}minimize t[0].end").solve(seed=1, max_evaluations=5000).objective == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("require no_overlap(t, initial=white)", "only where there are changeovers"),
        ("minimize changeovers((t[0], white), initial=white)", "needs their cost"),
        ("minimize cumulative(t, initial=white)", "no option 'initial'"),
        ("require no_overlap((t[0], white), changeover=setup[0], initial=last[on[0]])", "on a variable"),
        ("require no_overlap((t[0], white), changeover=setup[0], initial=2)", "Colour"),
        ("require no_overlap((t[0], white), changeover=setup[0], initial=na)", "'initial' names no row"),
    ],
)
def test_faults_name_their_place_and_cause(text, message):
    with pytest.raises(ma.ModelError, match=message) as fault:
        ma.parse(HEAD + text)
    assert fault.value.place.line == 8


def test_faults_in_the_builder():
    m = ma.Model()
    work, choice = m.task("work", [1, 2]), m.integer("choice", 0, 1)
    for initial, message in ((choice, "on a variable"), ([0, 1], "a single family")):
        with pytest.raises(ma.ModelError, match=message):
            ma.changeovers(work, [0, 1], cost=SETUP[0], initial=initial)
    m.minimize(ma.changeovers(work, [0, 1], cost=SETUP[0], initial=2))
    with pytest.raises(ma.ModelError, match="'initial' names no row"):
        m.evaluate({"work": 0, "choice": 0})
    with pytest.raises(ma.ModelError, match="only where there are changeovers"):
        ma.no_overlap(work, initial=0)
