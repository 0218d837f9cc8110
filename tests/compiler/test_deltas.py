"""Deltas are found by structure, agree with the reference, and lead their moves to true optima."""

import numpy as np
import pytest
from compiled_walk import compiled, walk
from random_models import all_points

import mixanneal as ma
from mixanneal.problem.reference.verdict import evaluate

HEAD = """
param n: int
param f[n, n], d[n, n], u[2 * n], v[2 * n], w[2 * n], t[n, 3]: int
let s[a in 0..<n, b in 0..<n] = d[a, b] + d[b, a]
"""
ORDER = "var p: permutation of 0..<n\n"
SIDES = "var x[n]: bool\n"
AGENTS = "var x[n]: 0..<3\n"
PAIRS = "for i in 0..<n for j in 0..<n"
FLOW = "t[p[k], m] + max(c[k - 1, m] if k > 0 else 0, c[k, m - 1] if m > 0 else 0)"
FLOW_SHOP = ORDER + f"let c[k in 0..<n, m in 0..<3] = {FLOW}\n"
ROUND_TRIP = ORDER + "minimize sum(s[p[k], p[(k + 1) % n]] for k in 0..<n)\n"
COSTS = "minimize sum(d[x[j], j] for j in 0..<n)\n"

FULLY_COVERED = {
    "GainTableData": [
        ORDER + f"minimize sum(f[i, j] * d[p[i], p[j]] {PAIRS})",
        ORDER + f"maximize 3 + sum(s[p[j], p[i]] * 0.1 * f[j, i] {PAIRS} if i < j)",
        ORDER + "let e[i in 0..<n] = sum(d[p[i], p[j]] * f[i, j] for j in 0..<n)\nminimize sum(e)",
        ORDER + "minimize sum((n - k) * d[p[k - 1], p[k]] for k in 1..<n)",
        SIDES + "maximize sum(w[e] for e in 0..<2 * n if x[u[e]] != x[v[e]])",
        SIDES + "let y[i in 0..<n] = 2 * x[i] - 1\nminimize sum(w[e] * y[u[e]] * y[v[e]] for e in 0..<2 * n)",
        SIDES + f"require sum(x) == n // 2\nminimize sum(f[i, j] * x[i] * x[j] {PAIRS})",
        SIDES + "require [r in 0..2]: sum(0.5 * t[i, r] * x[i] for i in 0..<n) <= 7.25\nmaximize sum(x)",
        AGENTS + "require [a in 0..<3]: sum(t[j, a] for j in 0..<n if x[j] == a) <= 2 * n\n" + COSTS,
        AGENTS + "require [a in 0..<3]: 1 <= count(x[j] == a for j in 0..<n) <= n // 2\n" + COSTS,
        AGENTS + f"minimize sum(abs(x[i] - x[j] - f[i, j] % 3) {PAIRS})",
    ],
    "TourData": [
        ROUND_TRIP,
        ORDER + "minimize d[p[n - 1], p[0]] + sum(d[p[k - 1], p[k]] for k in 1..<n)",
        ORDER + "minimize s[0, p[0]] + sum(s[p[k], p[k + 1]] for k in 0..<n - 1) + s[p[n - 1], 0]",
        ORDER + "maximize sum(sqrt(d[p[k], p[k + 1]]) for k in 0..<n - 1)",
    ],
    "HeadsAndTailsData": [
        FLOW_SHOP + "minimize c[n - 1, 2]",
        FLOW_SHOP + "minimize max(c[k, 2] for k in 0..<n)",
        ORDER
        + "let c[m in 0..<3, k in 0..<n] = max(c[m - 1, k] if m > 0 else 0, c[m, k - 1] if k > 0 else 0)"
        " + t[p[k], m]\nminimize c[2, n - 1]",
    ],
}
PARTLY_COVERED = {
    "GainTableData": [
        SIDES + f"minimize sum(f[i, j] * (x[i] == x[j]) {PAIRS}) + (sum(x) - 2)^2",
        AGENTS + "forbid [e in 0..<n if u[e] != v[e]]: x[u[e]] == x[v[e]]\n" + COSTS,
        AGENTS + COSTS + "maximize count(x[j] == 1 for j in 0..<n)",
    ],
    "TourData": [
        ROUND_TRIP + "require p[0] == 2\nforbid p[1] > p[3]",
        ROUND_TRIP + "prefer weight 3: p[2] <= p[4]",
    ],
    "HeadsAndTailsData": [FLOW_SHOP + "require c[2, 1] >= 20\nminimize c[n - 1, 2]"],
}
CASES = [
    (kind, HEAD + text, models is FULLY_COVERED)
    for models in (FULLY_COVERED, PARTLY_COVERED)
    for kind, texts in models.items()
    for text in texts
]
every_case = pytest.mark.parametrize(("kind", "text", "covers_all"), CASES, ids=range(len(CASES)))


def data(n):
    rng = np.random.default_rng(n)
    sizes = {"f": (n, n), "d": (n, n), "w": 2 * n, "t": (n, 3)}
    ends = {name: rng.integers(0, n, 2 * n) for name in "uv"}
    return {name: rng.integers(1, 10, size) for name, size in sizes.items()} | ends


@every_case
def test_delta_is_found_and_agrees_with_the_reference(kind, text, covers_all):
    """However the structure is written, it is evaluated by its delta, and correctly."""
    problem, program = compiled(text, **data(11))
    assert type(program.deltas.objective).__name__ == kind
    assert program.evaluator().evaluates_all == covers_all
    walk(problem, program, seed=1, steps=20)


@every_case
def test_delta_moves_reach_the_enumerated_optimum(kind, text, covers_all):
    """What they report goes into the running value unchecked, so a wrong one shows in the result."""
    model = ma.parse(text, data=data(6 if ORDER in text else 5))
    verdicts = [evaluate(model.problem, point) for point in all_points(model.problem)]
    best = max if model.problem.objectives[0].maximize else min
    result = model.solve(max_evaluations=20_000, seed=1)
    assert result.evaluations <= 20_000
    assert result.objective == pytest.approx(best(v.objectives[0] for v in verdicts if v.feasible))


@pytest.mark.parametrize(
    "text", [ROUND_TRIP, FLOW_SHOP + "minimize c[n - 1, 2]", FULLY_COVERED["GainTableData"][0]]
)
def test_delta_moves_leave_fixed_cells_alone(text):
    fixed = {0: 7, 5: 1, 6: 12, 19: 3}
    result = ma.parse(HEAD + text, data=data(20)).solve(max_evaluations=30_000, seed=1, fixed={"p": fixed})
    assert {place: result["p"][place] for place in fixed} == fixed
    assert sorted(result["p"]) == list(range(20))


def test_a_huge_term_is_not_left_to_a_table():
    """A table's running sums would keep its rounding error for ever."""
    _, program = compiled(
        HEAD + SIDES + "minimize sum((1e30 if i == 0 else 0.1) * x[i] for i in 0..<n)", **data(11)
    )
    assert program.deltas is None
