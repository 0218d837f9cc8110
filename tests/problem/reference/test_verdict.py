"""Which rules a point breaks, by how much, and what the soft ones cost."""

import numpy as np
import pytest
from random_models import random_model, random_point

from mixanneal.language.reading import read_model
from mixanneal.problem.reference import families, loops
from mixanneal.problem.reference.verdict import evaluate
from mixanneal.problem.violation import Violation


def verdict(statements, x=3, r=0.5, tolerance=1e-6):
    problem = read_model(f"var x: int in -9..9\nvar r: real in -9..9\n{statements}\n", "model.anneal")
    return evaluate(problem, {"x": np.array(x), "r": np.array(r)}, tolerance)


@pytest.mark.parametrize(
    ("statements", "feasible"),
    [
        ("require r <= 0", True),
        ("require r == 0", True),
        ("require -r >= 0", True),
        ("require r != 0", False),
        ("require r > 0", True),
        ("require -r > 0", False),
        ("forbid r > 0", True),
        ("forbid r <= 0", True),
        ("forbid r == 0", False),
        ("require r > 0 implies false", True),
        ("forbid any(r > i for i in 0..1)", True),
        ("require r <= 0 if x > 0 else false", True),
        ("require true if r <= 0 else false", False),
        ("require count(r <= i for i in 0..1) == 2", False),
        ("require all(false for i in 0..1 if r > i)", False),
        ("let low = r <= 0\nrequire low", False),
    ],
)
def test_tolerance_reaches_comparisons_through_logic_only(statements, feasible):
    """The same tiny excess is forgiven in a rule's own comparison and counts everywhere else."""
    assert verdict(statements, r=1e-7).feasible == feasible


def test_tolerance_is_the_callers_and_spares_integers():
    """A wide tolerance must not blur integers."""
    assert not verdict("require r <= 0", r=1e-7, tolerance=0).feasible
    assert [v.rule for v in verdict("require a: r <= 0\nrequire b: x <= 2", tolerance=2).violations] == ["b"]


@pytest.mark.parametrize(
    ("condition", "amount"),
    [
        ("x <= 1", 2),
        ("x < 1", 3),
        ("x == 7", 4),
        ("x != 3", 1),
        ("r > 2", 1.5),
        ("5 <= x <= 0", 5),
        ("x <= 1 and r >= 1 and x > 0", 2.5),
        ("x <= 1 or r >= 1", 0.5),
        ("not (0 <= x <= 4)", 2),
        ("all(x <= i for i in 0..5)", 6),
        ("any(x <= i for i in 0..1)", 2),
        ("any(x <= i for i in 0..<0)", 1),
        ("x > 4 and 1 // (x - 3) > 0", 2),
        ("x == 9 if r > 0 else true", 6),
        ("x in {1, 9}", 1),
    ],
)
def test_amounts_are_graded(condition, amount):
    """The nearest miss is reported with these amounts."""
    assert verdict(f"require it: {condition}").violations == (Violation("it", (), amount),)


def test_instances_are_named_as_the_user_wrote_them():
    """Inside, a label is a code; a report must show its text."""
    found = verdict("set S = {early, late}\nrequire it[s in S, d in 2..3 if s == late]: x < d")
    assert found.violations == (Violation("it", ("late", 2), 2), Violation("it", ("late", 3), 1))


@pytest.mark.parametrize(
    ("statements", "objectives"),
    [
        ("prefer it weight 5: x < 1", (15,)),
        ("prefer it weight 5: x == 1", (5,)),
        ("prefer it weight 5: not (x >= 1)", (5,)),
        ("prefer it weight 2: 5 <= x <= 0", (10,)),
        ("prefer r <= 0", (0.5,)),
        ("prefer r <= 1", (0.0,)),
        ("prefer x <= 1\nminimize x\nmaximize 10 * x", (3, 28)),
        ("prefer it weight 3002399751580331: x <= 0", (9007199254740993,)),
        ("require x > 0", ()),
    ],
)
def test_soft_rules_worsen_the_last_objective(statements, objectives):
    """Integer costs stay exact; the kind does not depend on which rules are missed."""
    found = verdict(statements)
    assert found.feasible
    assert [(value, type(value)) for value in found.objectives] == [(o, type(o)) for o in objectives]


def test_penalties_list_what_costs_something():
    """Tables of wishes are mostly zeros, which nobody wants listed."""
    assert verdict("prefer it[i in 0..3] weight i: x <= i").penalties == (
        Violation("it", (1,), 2),
        Violation("it", (2,), 2),
    )


@pytest.mark.parametrize(
    "statement",
    [
        "require it: 1 / (x - 3) > 0",
        "prefer it weight 0: 1 / (x - 3) > 0",
        "prefer it: 5 <= x <= 1 / (x - 3)",
        "prefer it weight 4611686018427387904: x <= 0",
        "minimize it: 1 / (x - 3)",
    ],
)
def test_whatever_is_undefined_is_named_and_infeasible(statement):
    """An undefined point must never pass for a solution."""
    found = verdict(statement)
    assert (found.feasible, found.violations) == (False, (Violation("it", (), None),))
    assert set(found.objectives) <= {None}


@pytest.mark.parametrize("seed", range(40))
def test_shortcuts_do_not_change_the_verdict(seed, monkeypatch):
    """Small models never straddle blocks, and recurrences have a quicker path beside the general one."""
    problem = read_model(random_model(seed), "model.anneal")
    point = random_point(problem, np.random.default_rng(seed))
    expected = evaluate(problem, point)
    monkeypatch.setattr(loops, "BLOCK", 7)
    monkeypatch.setattr(families, "_PLAIN_OPERATORS", {})
    assert evaluate(problem, point) == expected
