import math

import numpy as np
import pytest
import sympy

import mixanneal as ma

COSTS = np.array([4, 5, 6])

FAULTS = [
    (lambda m, x, v: 1 if x > 3 else 2, "whether it is true", "ma.where(condition, a, b)"),
    (lambda m, x, v: x > 1 and x < 3, "whether it is true", "(a) & (b)"),
    (lambda m, x, v: 1 < x < 3, "whether it is true", "(a < x) & (x < b)"),
    (lambda m, x, v: max(x, 3), "whether it is true", "np.maximum(a, b)"),
    (lambda m, x, v: all(v > 0), "whether it is true", "x.all()"),
    (lambda m, x, v: x in (1, 2), "whether it is true", "np.isin"),
    (lambda m, x, v: np.array([x, x]) <= 1, "whether it is true", "wrap it in ma.table"),
    (lambda m, x, v: x > 1 & x, "take conditions", "(x > 1) & (y < 2)"),
    (lambda m, x, v: x ^ 2, "exclusive or", "x**2"),
    (lambda m, x, v: math.sin(x), "not a number yet", "np.sqrt(x)"),
    (lambda m, x, v: COSTS[x], "index with it", "ma.table(data)[x]"),
    (lambda m, x, v: COSTS[v], "index with it", "ma.table(data)[x]"),
    (lambda m, x, v: [4, 5, 6][x], "index with it", "ma.table(data)[x]"),
    (lambda m, x, v: x + ma.Model().real("y", 0, 1), "two models", "the same ma.Model()"),
    (lambda m, x, v: ma.Model().minimize(x), "two models", "the same ma.Model()"),
    (lambda m, x, v: v[3], "index 3 is out of bounds", ".shape"),
    (lambda m, x, v: v[0, x], "1 dimension(s), but 2", ".shape"),
    (lambda m, x, v: x[0], "0 dimension(s), but 1", ".shape"),
    (lambda m, x, v: v[x / 2], "whole number", "np.floor"),
    (lambda m, x, v: v[v > 0], "a mask cannot depend", "ma.where"),
    (lambda m, x, v: v + np.ones(2), "(3,) and (2,) do not match", "x[:, None]"),
    (lambda m, x, v: v @ [1, 2], "cannot multiply", "last axis"),
    (lambda m, x, v: v.sum(axis=1), "axis 1 is out of bounds", ".shape"),
    (lambda m, x, v: v.sum(dtype=int), "does not take these", "axis"),
    (lambda m, x, v: v[:0].max(), "no max of an empty", "shape"),
    (lambda m, x, v: np.sort(v), "cannot use np.sort", "build it from"),
    (lambda m, x, v: np.roll(v, x), "only the array of np.roll", "subscript"),
    (lambda m, x, v: v * [1, np.inf, 2], "data[1] is inf", "NaN"),
    (lambda m, x, v: x + None, "cannot compute with None", "numbers"),
    (lambda m, x, v: x + 1j, "cannot compute with", "numbers"),
    (lambda m, x, v: x * 2**64, "64 bits", "real"),
    (lambda m, x, v: m.choice("c", ["red", "green"]) == "gren", "no choice has", "'green'"),
    (lambda m, x, v: m.choice("c", ["red"]) + 1, "this is a label", "cannot be computed"),
    (lambda m, x, v: ma.table({"a": 1})[x], "a label of {a} is needed", ""),
    (lambda m, x, v: ma.table([[1], [1, 2]]), "inhomogeneous", "shape"),
    (lambda m, x, v: m.minimize(v), "has the shape (3,)", ".sum()"),
    (lambda m, x, v: m.require(x / 2), "a condition is needed", "compare it"),
    (lambda m, x, v: m.prefer(x > 1, weight=x), "weight cannot depend", "objective"),
    (lambda m, x, v: m.real("x", 0, 1), "already something named 'x'", "another name"),
    (lambda m, x, v: m.real(0, 1, 2), "a name must be a text", "'x'"),
    (lambda m, x, v: m.real("y", 0, np.inf), "needs finite bounds", "widest"),
    (lambda m, x, v: m.real("y", 0, x), "cannot depend on a variable", "rule"),
    (lambda m, x, v: m.real("y", 0, [1, 2], shape=3), "do not match", "equal or 1"),
    (lambda m, x, v: m.integer("y", [0, 5], 3), "'y[1]' has no value", "domain"),
    (lambda m, x, v: m.integer("y", 0, 3, start=7), "must be in 0..3", "bounds"),
    (lambda m, x, v: m.boolean("y", shape=-1), "not a shape", "shape=5"),
    (lambda m, x, v: m.choice("y", "abc"), "not a list of values", "'red'"),
    (lambda m, x, v: m.choice("y", [1, 1]), "twice", "once"),
    (lambda m, x, v: m.minimize(sympy.Symbol("xx")), "no variable 'xx'", "'x'"),
    (lambda m, x, v: m.minimize(sympy.gamma(sympy.Symbol("x"))), "SymPy's gamma", "elementary"),
    (lambda m, x, v: ma.Model().solve(), "no variables", "m.real"),
]


@pytest.mark.parametrize(("mistake", "cause", "hint"), FAULTS)
def test_a_mistake_says_where_and_what_to_write(mistake, cause, hint):
    """The place is the user's own line, and the model is none the worse."""
    m = ma.Model()
    x, v = m.integer("x", 0, 2), m.integer("v", 0, 2, shape=3)
    with pytest.raises(ma.ModelError) as fault:
        mistake(m, x, v)
    assert cause in fault.value.cause
    assert hint in (fault.value.hint or "")
    assert (fault.value.place.file, fault.value.place.line) == (__file__, mistake.__code__.co_firstlineno)
    m.boolean("y")
    assert m.problem.rules == m.problem.objectives == ()


def test_the_carets_mark_the_operation():
    """Python counts columns in bytes."""
    größe = ma.Model().real("größe", 0, 1, shape=2)
    with pytest.raises(ma.ModelError) as fault:
        _ = größe.sum() + (größe - COSTS).sum()
    place = fault.value.place
    assert place.text[place.column - 1 :][: place.length] == "größe - COSTS"
