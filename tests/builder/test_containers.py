"""What NumPy, pandas and SciPy make of their own containers, a model makes too, or it refuses them."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import sympy

import mixanneal as ma

VALUES = {
    "x": np.array([3, 1, 2]),
    "b": np.array([True, False, True]),
    "k": np.int64(1),
    "flag": np.True_,
    "s": "late",
}
NAMED = pd.Series([10, 20, 400], ["a", "b", "c"])
GRID = np.arange(9).reshape(3, 3) ** 2
DATA = {
    "np": np, "pd": pd, "ma": ma, "sparse": scipy.sparse, "sympy": sympy, "GRID": GRID,
    "named": NAMED,
    "turned": NAMED[::-1],
    "plain": pd.Series([10, 20, 400]),
    "from_one": pd.Series([10, 20, 400], [1, 2, 3]),
    "shuffled": pd.Series([10, 20, 400], [2, 0, 1]),
    "frame": pd.DataFrame(GRID, NAMED.index, NAMED.index),
    "numbered": pd.DataFrame(GRID, [1, 2, 3], [1, 2, 3]),
    "masked": np.ma.array([10, 20, 400], mask=[False, True, False]),
    "unmasked": np.ma.array([10, 20, 400], mask=False),
    "matrix": GRID.view(np.matrix),
    "hour": np.timedelta64(3600 * 10**9, "ns"),
}  # fmt: skip


def cases(text):
    return [case.strip() for line in text.strip().splitlines() for case in line.split(";")]


def declared():
    m = ma.Model()
    return m, DATA | {
        "m": m,
        "x": m.integer("x", 0, 3, shape=3),
        "b": m.boolean("b", shape=3),
        "k": m.integer("k", 0, 2),
        "flag": m.boolean("flag"),
        "s": m.choice("s", ["early", "late"]),
    }


SAME = """
plain * x; named * x + named; x / from_one; named @ x; x @ turned; frame @ x; x @ frame - named
frame * x + named; (named * x) @ frame; named @ (named * x); (frame * x).sum(axis=1) - named
(frame * x).T + frame; (plain * x)[1]; (from_one * x)[from_one > 10]; (from_one * x)[1:]; sum(shuffled * x)
(named * x).sum() + (turned * x).sum(); named * x + turned.to_numpy(); np.where(plain > 10, named * x, 0)
x[shuffled.index]; np.hypot(named, x); plain.astype("Int64") * x; b & (named > 10); np.isin(x, frame)
np.isin(s, "late"); np.isin(x, plain // 10); ma.table(plain)[k]; ma.table(from_one.to_dict())[x[0]]
ma.table(pd.DataFrame(GRID))[k, 2]; ma.table(frame)[k, 2]; ma.table(named)[k]; x * unmasked
(masked * x).sum(); ma.table(unmasked)[k]; x @ sparse.csr_matrix(GRID); x * sparse.csr_array(GRID).toarray()
ma.table(sparse.csr_matrix(GRID))[k, 2]; k * matrix; np.multiply(matrix, x); (matrix @ x).sum()
x - np.array([5, 6, 7], np.uint8); x * np.float32(0.1); ma.table(GRID)[1 * b]; np.bincount(x, minlength=4)
np.bincount(b, x, 2); np.bincount([0, 4, 4], x, 2); x[np.ones_like(b)]; np.diag(b)[0] & b
np.clip(x, -np.inf, np.inf); ma.all_different(pd.DataFrame([[k, x[1]]]))
"""


@pytest.mark.parametrize("source", cases(SAME))
def test_a_container_means_what_it_does_without_a_model(source):
    """Refusing too much would break programs that are right."""
    m, names = declared()
    expected = np.asarray(eval(source, DATA | VALUES))
    m.require(np.equal(ma.table([eval(source, names)])[0], expected.tolist()))
    assert m.evaluate(VALUES, tolerance=1e-9).violations == ()


REFUSED = {
    "a mask cannot depend": """
        ma.table(GRID[0])[b]; ma.table([4, 5])[b[:2]]; ma.table(GRID)[:, b]; ma.table(GRID)[b[:, None] & b]
        ma.table(GRID[0])[b[:2]]; ma.table(GRID[0])[b * (named > 10)]; x[np.maximum(b, x > 1)]; x[flag]
        ma.table(GRID[0])[(GRID > x).max(0)]; ma.table(GRID[0])[[flag, True, False]]; ma.table(GRID)[flag]
        ma.table({"late": [1, 2, 3]})["late", b]; x[:2][b]
    """,
    "masked cells": """
        x * masked; x @ masked; m.require(masked * x); ma.table(masked); ma.table([masked, masked])
        x + np.ma.masked; ma.table({"late": masked}); m.real("y", 0, masked); m.prefer(b, masked)
        m.task("t", masked); np.isin(x, masked); np.concatenate([x, masked]); ma.all_different(masked)
        np.bincount(masked, x); ma.cumulative(list(m.task("t", 1, shape=3)), masked)
    """,
    "indexes differ": """
        named * x + turned; turned - named * x; plain * x <= shuffled; plain * x + from_one; plain * x * named
        (named * x) @ turned; turned @ (named * x); frame @ (turned * x); x @ frame <= turned
        frame * x * turned; (frame * x).sum(0) + turned; (frame * x).T + frame[::-1]
        np.sqrt(named * x) / turned; (named * x)[turned > 10]; np.maximum(named * x, turned)
        np.where(turned > 10, named * x, 0); np.cumsum(named * x) <= turned
        (named * x)[:, None] * frame[::-1]; m.real("y", named, turned + 500); m.real("y", 0, named) * turned
        m.prefer(x <= named, turned); m.task("t", named, release=turned); m.task("t", named).end <= turned
        ma.cumulative(m.task("t", named), turned)
        ma.cumulative(list(m.task("t", named)), named, where=turned > 10)
    """,
    "a label or a position": """
        ma.table(from_one); ma.table(shuffled); ma.table(numbered); ma.table([plain, from_one])
        (from_one * x)[1]; ma.table({"late": from_one}); ma.table(numbered.stack()); (shuffled * x)[k]
        ma.call(min, k, from_one); ma.no_overlap(m.task("t", 1, shape=2), [1, 2], changeover=numbered)
        ma.changeovers(m.task("t", 1, shape=2), [1, 2], cost=numbered)
    """,
    "matrix product": "x * matrix; matrix * x; x * sparse.csr_matrix(GRID)",
    "64.* data": """
        x * hour; x + [hour] * 3; x <= np.datetime64("2027-11-14", "ns"); m.task("t", hour)
        m.choice("c", [hour]); np.isin(x, np.array([hour])); x * pd.to_timedelta(plain)
        m.integer("y", 0, hour)
    """,
    "cannot compute with": "x + pd.NA; x * [1, pd.NA, 2]; x + pd.Timedelta(1); x + pd.NaT",
    "no order": "x * {1, 2, 3}; ma.table({1, 2, 3}); (x * GRID).T.ravel('K'); np.reshape(x, 3, order='A')",
    "a dict is not": "ma.cumulative(list(m.task('t', 1, shape=2)), {0: 5, 1: 3})",
    "bincount": """
        np.bincount(x, minlength=3); np.bincount(x - 1, minlength=9); np.bincount(x / 2, minlength=9)
        np.bincount(x); np.bincount(x * GRID, minlength=999); np.bincount(x, [2], 4); np.bincount(x, GRID, 4)
    """,
    "does not take these": """
        x.std(dtype=float); x.max(initial=9); x.sum(where=b); x.mean(out=np.zeros(()))
        np.cumsum(x, 0, np.uint8); np.take(x, 5, mode="wrap"); np.diff(x, prepend=0)
        np.average(x, returned=True); np.where(b); np.concatenate([x, x], dtype=bool); np.var(x, mean=0)
        np.zeros_like(x, shape=2); x.clip(0, 1, np.zeros(3))
    """,
    "cannot use np": """
        np.add(x, 1, where=b); np.add(x, 1, dtype=np.uint8); np.add.reduce(x, initial=1); np.logaddexp(x, 1)
        np.fmod(x, 2); np.nansum(x); np.add.accumulate(x); np.sum(GRID[0], where=b)
    """,
    "count from the end": "x[[k, -1]]; ma.table(GRID)[0, (-1, k)]",
    "cannot hold": "x * np.array([1, 2**63, 1], np.uint64); x * np.array([1, -(2**63), 1])",
    "do not suit": "np.average(x * GRID, weights=[1, 2, 3]); np.average(x, weights=[2])",
    "no variance": "x.var(ddof=4); x.std(ddof=3)",
    "drops the fraction": "np.reciprocal(x)",
    "no order -1": "np.diff(x, -1)",
    "one array": "np.atleast_1d(x, 3)",
    "as a text": "np.einsum(x, [0])",
    "not finite": "np.clip(x, np.inf, None)",
    "run backwards": "m.minimize(sympy.Sum(sympy.Symbol('k'), (sympy.Symbol('i'), 5, 2)))",
}


@pytest.mark.parametrize(
    ("source", "cause"), [(case, cause) for cause, text in REFUSED.items() for case in cases(text)]
)
def test_what_would_mean_something_else_is_refused(source, cause):
    """Each of these has a meaning in its own library that a model cannot give it."""
    with pytest.raises(ma.ModelError, match=cause) as fault:
        eval(source, declared()[1])
    assert fault.value.hint
    assert fault.value.place.file == "<string>"


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("ma.table([4, 50])[flag]", 50),
        ("ma.table([4, 50])[b].sum()", 104),
        ("ma.table([4, 50, 600])[1 * b + flag].sum()", 1250),
        ("ma.table({False: 4, True: 50})[b[:2]].sum()", 54),
    ],
)
def test_conditions_that_cannot_be_a_mask_pick_one_of_two_cells(source, expected):
    """A list takes False and True for 0 and 1."""
    m, names = declared()
    m.minimize(eval(source, names))
    assert m.evaluate(VALUES).objective == expected


@pytest.mark.parametrize(
    "source", cases("ma.table([7])[k]; ma.table({'early': 7})[s]; x[:1][k]; x[None][x].sum()")
)
def test_a_subscript_beyond_an_axis_of_one_cell_is_undefined(source):
    """Such an axis is broadcast, so that any subscript would find its cell."""
    m, names = declared()
    m.minimize(eval(source, names))
    assert not m.evaluate(VALUES).feasible
    assert m.evaluate(VALUES | {"k": 0, "s": "early", "x": 0}).feasible


def test_zeros_like_reals_can_hold_fractions():
    """An array of integers would cut them off."""
    weights = np.zeros_like(ma.Model().real("r", 0, 1, shape=2))
    weights[0] = 0.5
    assert weights.tolist() == [0.5, 0]
