"""The value of each kind of expression, against Python's own."""

import math

import numpy as np
import pytest

from mixanneal.language.reading import read_model
from mixanneal.problem.reference.reductions import rounded_sum
from mixanneal.problem.reference.verdict import evaluate

LARGEST = 2**63 - 1
DECLARATIONS = """
var x: int in -9..9
var r: real in -9..9
param a[4]: int = [5, -1, 0, 7]
set N = {7, -2, 3}
param b[N]: int = [10, 20, 30]
"""


def value_of(expression, lets=""):
    """At x = 3 and r = 0.5."""
    problem = read_model(f"{DECLARATIONS}{lets}\nminimize {expression}\n", "model.anneal")
    return evaluate(problem, {"x": np.array(3), "r": np.array(0.5)}).objectives[0]


@pytest.mark.parametrize(
    "expression",
    [
        *("-7 // x", "7 % -x", "x / 2", "-x ** 3", "r % -0.3", "7.1 // r", "r ** -x", "(x > 2) + (x > 1)"),
        *("round(r)", "round(r + 2)", "round(r + 1)", "floor(-r)", "ceil(r)", "max(x, 2, -4)", "min(x, r)"),
        *("exp(r)", "log(x)", "log10(x + 997)", "tan(r)", "atan2(-r, -x)", "sinh(r)", "acos(r)", "sqrt(x)"),
        *("x ** 39", "(x - 4) ** 9007199254740993", "x * 3074457345618258602", "1e16 + r + r + r"),
        *("log1p(r * 1e-17)", "expm1(r * 1e-17)", f"{LARGEST} + x - {LARGEST}"),
    ],
)
def test_arithmetic_is_pythons(expression):
    """Signs, rounding and the last digit of large integers are where NumPy differs from Python."""
    expected = eval(expression, {**vars(math), "x": 3, "r": 0.5})
    value = value_of(expression)
    assert (value, type(value)) == (expected, type(expected))


@pytest.mark.parametrize(
    "expression",
    [
        *("1 // (x - 3)", "1 % (x - 3)", "r / (x - 3)", "log(x - 3)", "sqrt(-r)", "asin(x)", "(-r) ^ r"),
        *(
            "exp(1000 * x)",
            "1e308 * x",
            "floor(1e19 * x)",
            "a[x + 1]",
            "a[x - 4]",
            "b[x + 1]",
            "0 * a[x + 1]",
        ),
        *("x ^ 40", "x * 3074457345618258603", f"{LARGEST} + x - 2", f"2 - x - {LARGEST}"),
        "min(i for i in 0..3 if i > x)",
        "sum(4611686018427387904 for i in 0..5 if i < x)",
        "sum(1e308 for i in 0..5 if i < x)",
        "prod(x * 2147483648 * (2 - i) for i in 0..2)",
        "count(true for i in 0..2 if a[x + i] > 0 for j in 0..<0)",
        "1 if a[x + 1] > 0 or true else 1",
        "any(a[x + 1 - i] > 0 for i in 0..1)",
        "na if x > 2 else 1",
    ],
)
def test_undefined_values_are_never_numbers(expression):
    """A wrapped integer or subscript would pass for an answer."""
    assert value_of(expression) is None


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("x > 5 and a[x + 1] > 0", 0),
        ("x > 2 or a[x + 1] > 0", 1),
        ("x > 5 implies a[x + 1] > 0", 1),
        ("5 < x < a[x + 1]", 0),
        ("a[x + 1] if x < 3 else 4", 4),
        ("any(a[x + i] > 0 for i in 0..1)", 1),
        ("all(a[x + i] < 0 for i in 0..1)", 0),
        ("any(true for i in 0..1 if a[x + i] > 0)", 1),
        ("sum(a[x + i] for i in 0..1 if x + i < 4)", 7),
    ],
)
def test_a_guard_protects_what_follows_it(expression, expected):
    """Evaluating whole columns at once must not make lazy forms eager."""
    assert value_of(f"0 + ({expression})") == expected


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("sum(x * i * j for i in 0..4 for j in i + 1..<4)", 33),
        ("sum(x for i in 0..<0) + prod(x for i in 0..<0)", 1),
        ("b[x] + b[x + 4] + (x in N) + (x + 1 in N)", 41),
        ("max(min(a[i] * x, a[j]) for i in 0..3 for j in 0..<i)", 5),
        ("all_different(a[i] * x for i in 0..3) + all_different(a[i] % x for i in 0..3)", 1),
        ("all_different(x, 2, 1) + all_different(x, 2, 3)", 1),
        (f"sum({LARGEST} * (1 if i < x else -1) for i in 0..4)", LARGEST),
        ("sum(1e30 if i == 0 else -1e30 if i == 50000 else r for i in 0..50000)", 24999.5),
        ("sum((i - sum(j * x for j in 0..<100000)) % 2 for i in 0..<100000)", 50000),
    ],
)
def test_aggregates_are_exact(expression, expected):
    """Totals on the way may overflow or swallow small terms, also from one block of terms to the next."""
    assert value_of(expression) == expected


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("x if k < 2 else f[k - 1] + f[k - 2]", 267),
        ("r if k == 0 else min(-f[k - 1] * 2, 40)", 40.0),
        ("x if k == 0 else (f[k - 1] * 5) % 7", 6),
        ("x + sum(f[j] for j in 0..<k)", 3072),
        ("k if k < 3 else f[k - x] + 1", 4),
        ("k if k < 3 else f[k + 3 - x]", None),
        ("x if k == 0 else f[k - 1] * f[k - 1]", None),
    ],
)
def test_recurrences_read_earlier_cells_only(body, expected):
    """Recurrences take a path of their own, which must keep the rules for overflow and undefined cells."""
    assert value_of("f[10]", f"let f[k in 0..10] = {body}") == expected


def test_a_sum_is_defined_if_only_a_part_of_it_is_too_large():
    assert rounded_sum([1e308, 1e308, -1e308]) == 1e308
    assert math.isnan(rounded_sum([1e308, 1e308]))
