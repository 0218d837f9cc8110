"""What is deduced from the rules before the search."""

import numpy as np
import pytest
from random_models import all_points, random_model

import mixanneal as ma
from mixanneal.analysis.presolve.bound_propagation import tightened
from mixanneal.heuristics.pipeline import compile_problem
from mixanneal.problem.reference.verdict import evaluate


def tighten(text):
    program = compile_problem(ma.parse(text).problem)
    return program, tightened(program.space, program.structure.relaxation)


@pytest.mark.parametrize(
    ("text", "lower", "upper"),
    [
        ("var x: real in -10..10\nrequire 0.1 <= x <= 5", [0.1], [5]),
        ("var k: int in 0..1000\nrequire 7 * k <= 100 and k >= 3", [3], [14]),
        ("var k: int in -7..7\nrequire k^2 <= 10\nforbid k == 3", [-3], [2]),
        ("var k: int in 0..9\nrequire 0.1 * k <= 0.3", [0], [3]),
        ("var a, b: int in 0..99\nlet t = a + 2 * b\nrequire t == 10\nrequire b >= 4", [0, 4], [2, 5]),
        ("var x, y: real in -9..9\nrequire x^2 + y <= 4", [-9, -9], [9, 4]),
        ("var c[3]: {a, b, d}\nrequire all_different(c[i] for i in 0..2)\nrequire c[0] == b\n"
         "forbid c[1] == a", [1, 2, 0], [1, 2, 0]),
        ("var x, y: real in 0..9\nrequire x <= 1 or y <= 1\nprefer x <= 2", [0, 0], [9, 9]),
    ],
)  # fmt: skip
def test_bounds_follow_from_the_rules(text, lower, upper):
    """A real's bound is the rule's own number, so that an answer on it reads as the user wrote it."""
    assert [bound.tolist() for bound in tighten(text)[1].space.bounds()] == [lower, upper]


@pytest.mark.parametrize("seed", range(25))
def test_no_feasible_point_is_cut_off(seed):
    """The search could never find it, and nothing else would notice."""
    text = random_model(seed, tiny=True)
    problem = ma.parse(text).problem
    program = compile_problem(problem)
    if program.structure is None:
        return
    found = tightened(program.space, program.structure.relaxation)
    lower, upper = found.space.bounds()
    for cells in all_points(problem):
        point = np.concatenate([program.encode(v, cells[v.name]) for v in problem.variables])
        if found.conflict or not ((lower <= point) & (point <= upper)).all():
            assert not evaluate(problem, cells).feasible, text


def test_a_conflict_names_the_rules_involved_and_no_others():
    """Among hundreds of rules, the few that clash are what a user has to know."""
    result = ma.parse("""
        set Shop = {north, south, east}
        var stock[Shop]: int in 0..100
        param need[Shop]: int = [40, 30, 0]
        require enough[s in Shop]: stock[s] >= need[s]
        require shelf[s in Shop]: stock[s] <= 90
        require budget: sum(stock[s] for s in Shop) <= 60
    """).solve(seed=1, max_evaluations=2000)
    assert result.conflict == ("enough[north]", "enough[south]", "budget")
    assert "no solution exists, since these rules cannot hold together:\n  enough[north]" in repr(result)
    assert result.violations


def test_fixed_values_take_part():
    """A plan that cannot be completed is told from one that is merely hard to."""
    model = ma.parse("var a, b: int in 0..9\nrequire pair: a + b >= 12\nminimize a")
    assert model.solve(seed=1, max_evaluations=500, fixed={"b": 2}).conflict == ("pair",)
    assert model.solve(seed=1, max_evaluations=500, fixed={"b": 5}, start={"a": 0})["a"] == 7


def test_rules_that_meet_only_within_the_tolerance_are_no_conflict():
    """Exact edges would cross here."""
    result = ma.parse("var x: real in 0..9\nrequire x <= 1\nrequire x >= 1.0000004").solve(seed=1)
    assert (result.feasible, result.conflict) == (True, ())
