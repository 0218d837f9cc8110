import pickle

import compiled_walk
import numpy as np
import pytest
import sympy

import mixanneal as ma
from mixanneal.heuristics.pipeline import compile_problem
from mixanneal.problem.expressions import walk
from mixanneal.problem.grouping.families import grouped

BUDGET = {"seed": 1, "max_evaluations": 20_000}


def nodes_to_compile(m):
    problem = grouped(m.problem)
    roots = [rule.condition for rule in problem.rules] + [objective.value for objective in problem.objectives]
    return len(list(walk(*roots, *(let.body for let in problem.lets))))


def test_integer_himmelblau_in_four_lines():
    """The first thing that a user of the builder tries."""
    m = ma.Model()
    x, y = m.integer("x", -40, 40), m.integer("y", -40, 40)
    m.minimize((x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2)
    assert m.solve(seed=1).values == {"x": 3, "y": 2}


def test_every_kind_of_declaration():
    """Each option reaches the problem, and rules on arrays report their cells."""
    m = ma.Model()
    r = m.real("r", [0, 1], 2, step=0.5)
    k = m.integer("k", 0, 10, step=5, start=5)
    c = m.choice("c", {"b", "a"}, shape=2)
    p = m.permutation("p", ["u", "v"])
    m.require(r >= [0.7, 1.2], name="least")
    m.forbid(c[0] == c[1])
    m.prefer(c == "b", weight=[1, 10], name="b")
    m.require([p[0] == "v", k > 0])
    m.maximize(k)
    m.minimize(r.sum())
    result = m.solve(**BUDGET)
    assert (result.objectives, list(result["c"]), list(result["p"])) == ((10, 3.5), ["a", "b"], ["v", "u"])
    assert m.solve(fixed={k: 5}, **BUDGET)[k] == 5
    assert list(map(str, result.penalties)) == ["b[0]: 1 (wants a == b)"]
    assert list(map(str, m.evaluate({**result.values, "r": [1, 1]}).violations)) == [
        "least[1]: 0.2 (wants 1 >= 1.2)"
    ]


def test_a_model_can_grow_after_it_was_solved():
    """Cuts are added in a loop of solves, also to a model that was loaded or unpickled."""
    m = ma.parse("set S = {a, b}\nvar x[S, 1..2]: int in 0..9\nlet t = sum(x)\nmaximize t")
    assert m.solve(**BUDGET).objective == 36
    m.require(m["x"][1, 0] <= 2)
    assert m.solve(**BUDGET)["x"].tolist() == [[9, 9], [2, 9]]
    m = pickle.loads(pickle.dumps(m))
    m.require(m["t"] <= m.integer("y", 0, 20))
    assert m.solve(**BUDGET).objective == 20


def looped(n):
    m = ma.Model()
    rng = np.random.default_rng(0)
    x, y = m.boolean("x", shape=n), [m.integer(f"y{i}", 0, i + 1) for i in range(n)]
    total, peak, some = 0, y[0], x[0]
    for i, (j, weight) in enumerate(rng.integers(n, size=(n, 2))):
        total = weight * (x[i] != x[j]) + total - y[j] ** 2
        peak, some = np.maximum(peak, y[i] + weight), some | (y[i] > 1)
        m.require(y[i] + x[j] <= 1, name=f"pair {i}")
        m.require(sum(y[k] for k in rng.choice(n, 2 + i % 5)) <= n)
        m.prefer(rng.random(2 + i % 3) @ x[rng.choice(n, 2 + i % 3)] <= 9)
    m.require(some)
    m.minimize(total + peak)
    return m


def test_python_loops_become_families():
    """What is compiled must not grow with the loop, and each rule still answers to its name."""
    small, large = looped(150), looped(400)
    assert nodes_to_compile(large) <= nodes_to_compile(small) + 20 < 300
    values = {"x": False} | {f"y{i}": 2 * (i == 7) for i in range(150)}
    assert list(map(str, small.evaluate(values).violations)) == ["pair 7: 1 (wants 2 <= 1)"]
    assert small.solve(seed=1, max_evaluations=200).evaluations == 200


ROWS = [
    lambda x, y, i, some, w: w[: len(some)] @ x[some],
    lambda x, y, i, some, w: x[i : i + 7].max() - x[: i % 9].sum(),
    lambda x, y, i, some, w: sum(w[j % 9] * y[j] for j in some) - y[i],
    lambda x, y, i, some, w: (np.outer(w, x[some]) ** (i % 2 + 1)).sum(axis=1).min(),
    lambda x, y, i, some, w: sum((y[j] - sum(y[i : i + 9])) ** 2 for j in range(9)),
    lambda x, y, i, some, w: ma.table(w)[y[i] % 9] + ma.all_different([y[j] for j in some]),
    lambda x, y, i, some, w: ma.table([y[j] for j in (i, i - 1, *some)]).max(),
    lambda x, y, i, some, w: (x[i] * w + y[i])[: 2 + i % 2],
]


@pytest.mark.parametrize("row", ROWS)
def test_rules_from_a_loop_keep_their_own_data(row):
    """Rows of several lengths, each with arrays of its own, end up in shared tables."""
    m, rng = ma.Model(), np.random.default_rng(0)
    x, y = m.integer("x", -9, 9, shape=40), [m.integer(f"y{i}", -9 - i, 9) for i in range(40)]
    xs, ys = rng.integers(-9, 10, (2, 40))
    expected = []
    for i in range(40):
        data = i, rng.choice(40, rng.integers(2, 9)), rng.integers(-5, 5, 9)
        m.require(row(x, y, *data) >= 10**6)
        expected += np.ravel(10**6 - row(xs, ys, *data)).tolist()
    assert len(grouped(m.problem).rules) < 20
    result = m.evaluate({"x": xs} | {f"y{i}": value for i, value in enumerate(ys)})
    assert [violation.amount for violation in result.violations] == expected
    compiled_walk.walk(m.problem, compile_problem(m.problem, cautious=False), seed=0, steps=2)


def test_a_sum_can_be_extended_twice():
    """Longer sums share the list of a shorter one's terms."""
    m = ma.Model()
    x = m.integer("x", 0, 9)
    base = x + 1
    for value in (base + 10, base + 100, base, base + base):
        m.minimize(value)
    assert m.evaluate({"x": 2}).objectives == (13, 103, 3, 6)


def test_a_deep_loop_does_not_overflow_the_stack():
    """Each step nests the last, and here also uses it twice."""
    m = ma.Model()
    level, share, expected = m.real("x", 0, 1), m.real("y", 0, 1), [0.3, 0.3]
    for step in range(600):
        level, expected[0] = 0.5 * (level + step % 3), 0.5 * (expected[0] + step % 3)
    for _ in range(60):
        share, expected[1] = 2.5 * share * (1 - share), 2.5 * expected[1] * (1 - expected[1])
    m.minimize(level)
    m.minimize(share)
    for model in (m, ma.parse(m.to_text()), pickle.loads(pickle.dumps(m))):
        assert model.evaluate({"x": 0.3, "y": 0.3}).objectives == pytest.approx(expected)


@pytest.mark.parametrize("total", [lambda w, x: w @ x, lambda w, x: sum(map(np.multiply, w, x))])
def test_other_values_reuse_the_machine_code(total):
    """Numbers from arrays and loops are data, not literals in the code."""

    def code(seed):
        m, rng = ma.Model(), np.random.default_rng(seed)
        x = m.boolean("x", shape=30)
        m.require(total(rng.integers(1, 50, 30), x) <= np.array(rng.integers(300, 400)))
        m.maximize(total(rng.random(30), x))
        return compile_problem(m.problem).code

    assert code(1) is code(2)


def test_sympy_objectives_and_rules():
    """Symbols stand for the variables of their names."""
    m = ma.Model()
    m.real("a", 0, 4)
    m.integer("v", 0, 9, shape=3)
    a, i, v = sympy.Symbol("a"), sympy.Symbol("i"), sympy.IndexedBase("v")
    formula = sympy.Sum(v[i] ** 2 / (i + 1), (i, 0, 2)) + sympy.sqrt(a) * sympy.pi - sympy.Max(a, v[1], 1)
    formula += sympy.Piecewise((sympy.exp(-a), a > 1), (abs(a - 3), True)) + sympy.floor(a) % 2
    m.minimize(formula)
    m.require(sympy.Implies(a > 1, sympy.Eq(v[0], 1) | (v[2] <= 2)), name="guard")
    result = m.evaluate({"a": 1.5, "v": [2, 3, 4]})
    assert result.objective == pytest.approx(float(formula.doit().subs({a: 1.5, v[0]: 2, v[1]: 3, v[2]: 4})))
    assert [violation.rule for violation in result.violations] == ["guard"]


def test_an_expression_shows_what_it_is():
    """At a prompt, and in error reports."""
    x = ma.Model().real("x", 0, 1, shape=(2, 3))
    assert repr(2 * x.T[1:]) == "<2 x 2 array of 2 * x[j, i + 1]>"
    assert repr(x[0, 1] - 1) == "<x[0, 1] - 1>"
