"""NumPy is the oracle: the same Python runs on variables and on their values."""

import random

import numpy as np
import pytest
from compiled_walk import walk

import mixanneal as ma
from mixanneal.heuristics.pipeline import compile_problem
from mixanneal.problem.expressions import walk as nodes

VALUES = {
    "x": np.array([[3, -1, 4, 1], [-5, 9, 2, 6], [5, 3, -5, 0]]),
    "r": np.array([0.5, 1.25, 2.0, 0.75]),
    "b": np.array([True, False, True]),
    "p": np.array([2, 0, 3, 1]),
    "k": np.int64(2),
    "s": np.array(["late", "off", "late"]),
}
DATA = {"A": np.arange(16).reshape(4, 4) ** 2 % 7, "w": np.array([2.5, -1.0, 0.0, 4.0])}

EXPRESSIONS = """
x[1, 2]; x[-1, -2]; x[1]; x[:, 1]; x[::-1, 1::2]; x[None, ..., None]; x[1:1]; x[1:][1][::-1][0]; x[:1, :1] + r
x[[0, 2, 2]]; x[[0, -1], [1, 3]]; x[np.ix_([2, 0], [1, 1, 3])]; x[A[:3] > 2]; x[[True, False, True], 1:]
x[:, p]; x[k]; x[k, p]; x[..., k]; x[1:, k]; x[[0, 2], p[:2]]; x[None][[0], :, p]; (2 * x)[k, k]; r[p][p]
r[::-1][k]; x[k - 1, [0, 1]]; x[1 * b]; x[[k, 0]]; x[:1][k - 2]; x.sum(0)[p]; x.T[p, k]; p[p[k]]
ma.table(A)[p[:, None], p]; ma.table(A)[p][:, p]; ma.table(A)[1][k]; ma.table([4, 5, 6])[k]
ma.table(A.tolist())[k, 1]; ma.table([r[0], 2, x[1, 1] * k])[k]; ma.table({2: 7, 0: r[1]})[k]; np.take(r, p)
np.take(x, p, axis=1); x + r; 1 - x; x * b[:, None]; x / r; x // 2; 7 % (p + 1); x**2; 2.0**x; r ** p; -x; +x
abs(x); w * r; A[0] - p; x + [1, 2, 3, 4]; x + [r[0], 1, k, p[1]]; np.float64(2) * r; np.int32(3) + k; sum(x)
sum(r[i] * i for i in range(4)); x > r; x == 3; 2 <= x; A[:3] != x; (x > 0) & (x < 5) | b[:, None]; ~b
b ^ (k > 1); p == np.arange(1, 3)[:, None]; np.logical_and(x, p); np.logical_not(x); np.logical_or(b, False)
np.logical_xor(p, 1); True & b; s == "late"; s != ["off", "off", "late"]; s[0] == s; np.isin(s, ["off"])
np.where(b, s, "off") == "off"; A @ r; r @ A; x @ A; r @ r; x @ x.T; p @ A @ p; (A @ p) @ (A @ p)
A @ (A @ (A @ p)); x[:, None] @ A[None]; np.dot(k, r); np.trace(A @ ma.table(A)[p][:, p].T); np.outer(b, r)
x.dot(w); np.add.outer(p, A); np.subtract.outer(w, r); np.einsum("ij,j->i", x, r); np.einsum("ij,kj", x, A)
np.einsum("ii", x[:, :3]); np.einsum("i,j->ji", r, w); x.sum(); x.sum(axis=-1); x.sum((0, 1))
x.sum(1, keepdims=True); x.sum(1).sum(); np.sum(b); k.sum(); x[:0].sum(0); x.min(0); np.max(x); r.prod()
x.mean(1); b.any(); (x > -5).all(axis=0); np.count_nonzero(x, 0); np.ptp(x, 1); x.var(); np.std(x, 0, ddof=1)
np.average(x, 1, w); np.average(r, weights=p); np.add.reduce(x); np.maximum.reduce(r); np.linalg.norm(x)
np.linalg.norm(x, axis=1); np.linalg.norm(r, 1); np.linalg.norm(r, np.inf); np.linalg.norm(r, 3); x.cumsum()
np.cumsum(x, 0); r.cumsum(); np.cumsum(b); np.diff(x); np.diff(x, 2, 0); np.diff(b); (x - x.mean())[1, 2]; x.T
x.reshape(2, -1); x.reshape((2, 3, 2)).transpose(1, 2, 0); x.ravel()[5]; k.reshape(1, 1); x[:1].squeeze()
np.roll(p, 1); np.flip(x, 0); np.tile(r, (2, 2)); np.repeat(b, 2); np.rot90(x); np.delete(r, 1)
np.split(x, 2, 1)[1]; np.broadcast_to(k, (2, 2)); np.expand_dims(r, 0); np.moveaxis(x, 0, 1)
np.lib.stride_tricks.sliding_window_view(r, 2); np.diag(x); np.diag(r, 1); np.triu(x, 1); np.tril(x)
np.bincount(p % 3, w, minlength=3); np.bincount(p, minlength=5); np.concatenate([r, [1], p])
np.concatenate([x, A]); np.stack([r, p, w], 1); np.vstack([x, r]); np.hstack([k, r]); np.column_stack([b, x])
np.append(x, 1); np.append([0], p)[k]; np.concatenate([r, p[:2]])[-1]; np.stack([r, w])[1]
np.array([r[0], k]) @ [1, 2]; np.array(x)[1, 2]; sum(np.array(r)); np.array([k, k]) * r[:2]; x.tolist()[1][0]
np.sqrt(r); np.exp(r); np.log(r); np.log10(r); np.log2(r); np.log1p(r); np.expm1(r); np.exp2(r); np.cbrt(x)
np.sin(r); np.cos(x); np.tan(r); np.arcsin(r / 2); np.arccos(r / 2); np.arctan(r); np.arctan2(x, r)
np.tanh(r); np.floor(r); np.ceil(r); np.rint(r); np.round(r, 1); round(r[1]); np.trunc(x / 2); np.sign(x)
np.square(x); np.hypot(x, r); np.radians(x); np.degrees(r); np.minimum(x, r); np.maximum(0, x)
np.clip(x, 0, p); x.clip(max=2); np.where(x > 0, x, r); ma.where(b, 1, 2.5); np.where(A[0] > 0, r, 0)
np.isin(x, [3, 5]); np.isin(x, p, invert=True); np.cos(np.array([r[0], r[1]])) @ r[:2]; np.ones_like(x) * r
ma.all_different(p); ma.all_different(x)
ma.all_different(x, axis=0); ma.all_different(k, p[0]); ma.all_different(s)
ma.all_different(p[i] + i for i in range(4)); ma.all_different([k, 7, p[1]])
"""
CASES = [case.strip() for line in EXPRESSIONS.strip().splitlines() for case in line.split(";")]


def declared():
    m = ma.Model()
    return m, {
        "x": m.integer("x", -9, 9, shape=(3, 4)),
        "r": m.real("r", 0.5, 2, shape=4),
        "b": m.boolean("b", shape=3),
        "p": m.permutation("p", 4),
        "k": m.choice("k", 3),
        "s": m.choice("s", ["early", "late", "off"], shape=3),
    }


def checked(source):
    """A model that requires the expression to come to what NumPy makes of the values."""
    m, variables = declared()
    term, expected = (eval(source, {"np": np, "ma": ma, **DATA, **names}) for names in (variables, VALUES))
    expected = np.asarray(expected)
    assert term.shape == expected.shape
    m.require(term == expected.tolist() if expected.size else term == expected)
    assert m.evaluate(VALUES, tolerance=1e-9).violations == ()
    m.minimize(np.sum(term * np.arange(1, term.size + 1).reshape(term.shape)))
    return m


@pytest.mark.parametrize("source", CASES)
def test_arrays_behave_as_numpy(source):
    """Each operation has NumPy's shape and values, also after a trip through the model's text."""
    m = checked(source)
    reread = ma.parse(m.to_text()).evaluate(VALUES)
    assert (reread.feasible, reread.objective) == (True, m.evaluate(VALUES).objective)


STEPS = """
{0}.T; {0}[..., None]; {0}[None][..., ::-1]; np.ravel({0})[[0, -1, 0]]; np.tile({0}, 3).ravel()[k]
{0} - np.sum({0}); np.tile(np.ravel({0}), 4)[:4][p]; np.tile(np.ravel({0}), 4)[:4] @ A
np.tile(np.ravel({0}), 4)[:4] * x; np.sum({0}[None], -1); np.max({0}[None], 0); np.stack([{0}, -{0}])
np.append({0}, p); np.cumsum({0}); np.where({0} > k, {0}, 1); np.add.outer({0}, np.ravel({0})[:2])
np.roll({0}, 1); np.minimum({0}, k); sum([{0}] * 9); sum(c * i for i, c in enumerate(np.ravel({0})[:12]))
"""


@pytest.mark.parametrize("seed", range(40))
def test_operations_compose(seed):
    """Substituting into a sum that was substituted into before is where indices would get mixed up."""
    rng = random.Random(seed)
    steps = [step.strip() for line in STEPS.strip().splitlines() for step in line.split(";")]
    source = rng.choice(["x", "p", "k"])
    for _ in range(4):
        source = f"(lambda t: {rng.choice(steps).format('t')})({source})"
    m = checked(source)
    assert ma.parse(m.to_text()).evaluate(VALUES).feasible
    if seed < 6:
        walk(m.problem, compile_problem(m.problem, cautious=False), seed, steps=3)


def test_arrays_stay_symbolic():
    """An object for each cell would make large models slow to build and to compile."""
    m = ma.Model()
    x = m.real("x", 0, 1, shape=(300, 300))
    m.minimize((np.diff(x, axis=0)[:, ::2].T @ np.arange(299.0)).sum() + np.cos(x.reshape(-1)).max())
    assert len(list(nodes(m.problem.objectives[0].value))) < 40


def test_a_variable_subscript_stays_within_a_slice():
    """Reading through to the array behind the slice would find a cell there."""
    m, v = declared()
    m.minimize(v["r"][:2][v["k"]])
    assert not m.evaluate(VALUES).feasible
    assert m.evaluate({**VALUES, "k": 1}).objective == 1.25


def test_tables_of_labels():
    """Dicts may be nested or keyed by tuples, and a missing key is undefined."""
    m, v = declared()
    s, k = v["s"], v["k"]
    m.minimize(ma.table({"off": 0, "late": 30, "early": 20})[s].sum())
    m.minimize(ma.table({"late": {2: 5, 0: 6}, "off": {2: 7}})[s[1], k])
    m.minimize(ma.table({("late", "off"): 1.5, ("off", "off"): 2})[s[0], "off"])
    m.minimize(ma.table({"late": [1, 2, 3], "off": [4, 5, 6]})[s[1], k])
    for model in (m, ma.parse(m.to_text())):
        assert model.evaluate(VALUES).objectives == (60, 7, 1.5, 6)
        assert model.evaluate({**VALUES, "k": 0}).objectives == (60, None, 1.5, 4)


def test_data_is_copied():
    """Filling one buffer again and again is a common way to write a loop."""
    m, v = declared()
    buffer = np.ones(4, int)
    m.minimize(buffer @ v["p"])
    buffer[:] = 2
    m.minimize(buffer @ v["p"])
    assert m.evaluate(VALUES).objectives == (6, 12)
