"""Models as linear programs, and the dives through those. SciPy's solver is the judge."""

import numpy as np
import pytest
from compiled_walk import compiled, random_coordinates
from scipy.optimize import Bounds, LinearConstraint, milp

import mixanneal as ma
from mixanneal.problem.reference.verdict import evaluate

DECLARED = """
set N = 0..3
var x[N]: real in -2..5
var k[N]: int in -1..3
var b[N]: bool
var c[N]: {1, 4, 6}
var q: real in 0..2 step 0.25
param w[N] = [2, -1, 0.5, 3]
"""
RULES = [
    "x[0] + 2 * x[1] <= k[0] + q",
    "0 <= x[0] - k[1] <= 3",
    "b[0] implies x[1] >= 1",
    "x[0] <= 0 or x[1] <= 0 or x[2] >= k[0]",
    "x[0] >= 1 if b[0] else x[0] <= k[1]",
    "not (b[0] and b[1])",
    "x[0] > 1 implies b[0] and k[0] != k[1]",
    "all_different(k[i] for i in N)",
    "count(x[i] > 1 for i in N) <= 2",
    "max(x[i] for i in N) >= 4",
    "abs(x[0] - x[1]) >= 2",
    "b[k[0] % 4]",
    "sum(w[i] * b[i] * x[i] for i in N) <= c[0]",
    "any(x[i] <= k[i] - 1 for i in N)",
]
OBJECTIVES = [
    "sum(w[i] * x[i] + c[i] for i in N)",
    "sum(abs(x[i] - k[i]) for i in N) - min(x[0], x[1])",
    "sum(w[i] * max(0, x[i] - 1) for i in N)",
    "sum(w[i] if x[i] > 0 else 0 for i in N)",
    "sum(w[i] * (b[i] and not b[(i + 1) % 4]) for i in N) + k[0]^2",
    "sum(w[i] * (b[i] != b[0]) * 2 + (c[i] == 4) for i in N)",
    "stock[3] - 2 * stock[1]",
    "max(w[i] * x[i] for i in N) + q",
]
STOCK = "let stock[i in N] = 0.9 * (stock[i - 1] if i > 0 else 4) + x[i] - k[i]\n"


def least_cost_at(program, point):
    """With the cells held at a point; None if the rows forbid it."""
    held = np.where(np.isnan(program.value), point[program.cell], point[program.cell] == program.value)
    lower, upper = (np.where(program.cell < 0, bound, held) for bound in (program.lower, program.upper))
    matrix = np.zeros((len(program.rows), len(held)))
    matrix[program.rows.row, program.rows.column] = program.rows.amount
    rows = LinearConstraint(matrix, program.row_lower, program.row_upper)
    given = {"constraints": rows, "bounds": Bounds(lower, upper), "integrality": program.is_integer}
    # With or without its presolve, SciPy's solver now and then fails on a program that has a solution.
    costs = (milp(program.costs, **given, options={"presolve": each}).fun for each in (True, False))
    return next((cost for cost in costs if cost is not None), None)


def compare_with_reference(text, points):
    """Returns the verdicts on the points. The program's costs leave out the objective's constant."""
    problem, program = compiled(text)
    linear, rng = program.structure.linear, np.random.default_rng(1)
    assert linear.is_exact
    verdicts, offsets = set(), []
    for _ in range(points):
        point = random_coordinates(program.space, rng)
        truth, cost = evaluate(problem, program.decode(point)), least_cost_at(linear, point)
        assert (cost is not None) == truth.feasible, program.decode(point)
        verdicts.add(truth.feasible)
        if truth.feasible and truth.objectives:
            offsets.append(truth.objectives[0] / program.factors[0] - cost)
    assert offsets == pytest.approx(offsets[:1] * len(offsets), abs=1e-4)
    return verdicts


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("keyword", ["require", "forbid"])
def test_rows_allow_just_what_a_rule_does(keyword, rule):
    """A row that is too tight would end a search early, at a point that only seems the best."""
    if (keyword, rule) == ("forbid", RULES[7]):
        rule = "k[0] == k[1]"
    assert compare_with_reference(f"{DECLARED}{keyword} {rule}", 40) == {True, False}


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("keyword", ["minimize", "maximize"])
def test_costs_follow_the_objective(keyword, objective):
    assert compare_with_reference(f"{DECLARED}{STOCK}{keyword} {objective}", 12) == {True}


@pytest.mark.parametrize("part", ["require x[0] * x[1] <= 1", "minimize sin(x[0])"])
def test_reals_in_other_terms_have_no_program(part):
    assert compiled(DECLARED + part)[1].structure.linear is None


def test_discrete_terms_without_a_linear_form_are_left_out():
    assert not compiled(DECLARED + "require k[0] * k[1] * k[2] <= 1")[1].structure.linear.is_exact


MIXED = """
param m, n: int
param a[m, n], g[m, n], low[m], high[m], c[n], f[n], most[n]
var x[j in 0..<n]: real in 0..most[j]
var k[n]: int in 0..3
require [i in 0..<m]: low[i] <= sum(a[i, j] * x[j] + g[i, j] * k[j] for j in 0..<n) <= high[i]
minimize sum(c[j] * x[j] + f[j] * k[j] for j in 0..<n)
"""


@pytest.mark.parametrize("seed", range(12))
def test_mixed_programs_come_out_exact(seed):
    """With rows and columns in very different units, and planes among the bands."""
    rng, (m, n) = np.random.default_rng(seed), (9, 8)
    units, sizes = 10.0 ** rng.integers(-2, 4, n), 10.0 ** rng.integers(-1, 3, (m, 1))
    a, g = rng.normal(size=(2, m, n)) * (rng.random((2, m, n)) < 0.5) * sizes
    c, f = rng.normal(size=(2, n))
    low = a @ rng.random(n) + g @ rng.integers(0, 4, n)
    high = low + sizes[:, 0] * (rng.random(m) < 0.7)
    best = milp(
        [*c, *f],
        constraints=LinearConstraint(np.hstack([a, g]), low, high),
        bounds=Bounds(0, 3),
        integrality=[0] * n + [1] * n,
        options={"mip_rel_gap": 0},
    )
    data = {"a": a / units, "g": g, "low": low, "high": high, "c": c / units, "f": f, "most": 3 * units}
    result = ma.parse(MIXED, data).solve(seed=seed)
    assert result.feasible
    assert result.objective == pytest.approx(best.fun, abs=1e-4)
    assert result.stop == "converged"


KNAPSACK = """
param w[16], v[16]: int
var x[16]: bool
let load = sum(w[i] * x[i] for i in 0..<16)
let value = sum(v[i] * x[i] for i in 0..<16)
"""
OVERLOAD = "var extra: real in 0..{}\nrequire load <= 200 + extra\n"
FEE = "var paid: bool\nmaximize value - 0.9 * extra - 20 * paid\n"
SWAMPED = {
    "heavy preference": (
        OVERLOAD.format(10) + "prefer weight 1e12: extra <= 5\nmaximize value - extra",
        lambda value, extra: (value - extra)[extra <= 5],
    ),
    "heavy whole preference": (
        "require load <= 230\nprefer weight 10^9: load <= 200\nmaximize value",
        lambda value, extra: value[extra == 0],
    ),
    "preference that must be broken": (
        OVERLOAD.format(10) + "prefer weight 1e9: extra >= 11\nmaximize value - extra",
        lambda value, extra: value[extra <= 10] - 10 - 1e9,
    ),
    "distant range": (
        "var far: real in 1e9..1e9 + 10\nrequire load <= 200 + (far - 1e9)\nmaximize value - (far - 1e9) / 2",
        lambda value, extra: (value - extra / 2)[extra <= 10],
    ),
    "vast bound": (
        OVERLOAD.format(1e20) + FEE + "require extra > 0 implies paid",
        lambda value, extra: value - 0.9 * extra - 20 * (extra > 0),
    ),
    "vast bound and heavy preference": (
        OVERLOAD.format(1e20) + "prefer weight 1e10: load <= 230\nmaximize value - 0.7 * extra",
        lambda value, extra: (value - 0.7 * extra)[extra <= 30],
    ),
    "loose big M": (
        OVERLOAD.format(900) + FEE + "require extra <= 1e9 * paid",
        lambda value, extra: value - 0.9 * extra - 20 * (extra > 0),
    ),
    "loose big M in a bound": (
        OVERLOAD.format(900)
        + FEE
        + "var free: bool\nrequire free != paid\nrequire extra <= 1e9 * (1 - free)",
        lambda value, extra: value - 0.9 * extra - 20 * (extra > 0),
    ),
}


@pytest.mark.parametrize("kind", SWAMPED)
def test_huge_numbers_do_not_hide_the_optimum(kind):
    """A tolerance that grows with the largest number ends the search early, as having seen everything."""
    text, objectives = SWAMPED[kind]
    choices = np.arange(2**16)[:, None] >> np.arange(16) & 1
    for seed in range(2):
        w, v = np.random.default_rng(seed).integers(10, 60, (2, 16))
        best = objectives(choices @ v, (choices @ w - 200).clip(0)).max()
        result = ma.parse(KNAPSACK + text, {"w": w, "v": v}).solve(seed=seed)
        assert result.objective == pytest.approx(best, abs=1e-3)


def test_a_vast_bound_can_still_be_reached():
    """The program stops short of it, and must not end the search there."""
    model = ma.parse("var x, y: real in 0..1e15\nvar b: bool\nrequire y <= x + b\nmaximize y")
    assert model.solve(seed=1).objective == pytest.approx(1e15)


def test_a_well_scaled_program_ends_the_search_at_once():
    """Doubts about rounding must not cost every small model a whole annealing."""
    w, v = np.random.default_rng(0).integers(10, 60, (2, 16))
    model = ma.parse(KNAPSACK + OVERLOAD.format(10) + "maximize value - extra", {"w": w, "v": v})
    assert model.solve(seed=1).evaluations < 20_000


def test_a_large_linear_program_is_solved_at_once():
    """It has too many reals for quadratic programming, and moves alone end far from a vertex."""
    rng = np.random.default_rng(1)
    cost, supply, demand = rng.integers(1, 99, (20, 40)), rng.integers(50, 150, 20), rng.integers(10, 60, 40)
    m = ma.Model()
    sent = m.real("sent", 0, 100, shape=cost.shape)
    m.require(sent.sum(axis=1) <= supply)
    m.require(sent.sum(axis=0) == demand)
    m.minimize((cost * sent).sum())
    sums = np.vstack([np.kron(np.eye(20), np.ones(40)), np.tile(np.eye(40), 20)])
    best = milp(cost.ravel(), constraints=LinearConstraint(sums, [0] * 20 + [*demand], [*supply, *demand]))
    assert m.solve(seed=1, max_evaluations=100_000).objective == pytest.approx(best.fun)


def test_squares_among_many_reals_are_followed_by_tangents_and_then_polished():
    weight = 1 + np.arange(60) % 7
    m = ma.Model()
    x = m.real("x", 0, 10, shape=60)
    m.require(x.sum() == 100)
    m.minimize((weight * x**2).sum())
    result = m.solve(seed=1, max_evaluations=100_000)
    assert result.details["moves"]["diving"]["kept"] > 0
    assert result.objective == pytest.approx(100**2 / (1 / weight).sum(), rel=1e-6)
