"""Values on an edge, where the last digit decides: inside `floor`, on a rule's boundary, at a bound."""

import math

import numpy as np
import pytest
from compiled_walk import compiled, strictly, walk
from mixanneal.kernel.core import Probe

import mixanneal as ma
from mixanneal.compiler.lowering.formulas import known
from mixanneal.compiler.lowering.operations import operate
from mixanneal.problem.functions import FUNCTIONS
from mixanneal.problem.reference.verdict import evaluate


def solved(model, **arguments):
    model = ma.parse(model) if isinstance(model, str) else model
    with strictly():
        return model.solve(**{"seed": 1, "max_evaluations": 2000} | arguments)


@pytest.mark.parametrize(
    "power",
    ["r^3", "r^5.0", "r^8", "r^9", "r^0.5", "r^-1", "r^p", "r^(1 + 2)", "r^(p - 1)", "10^r", "2^r", "8^r"],
)
def test_a_power_has_the_same_last_digit_in_both_evaluators(power):
    """Products, `pow`, and what LLVM would make of `pow` all round differently."""
    problem, program = compiled(f"param p = 3\nvar r: real in 0.01..9\nminimize {power}")
    probe = Probe(program.evaluator(), [1])
    for r in np.random.default_rng(0).uniform(0.01, 9, 100):
        probe.propose([0], [r])
        assert tuple(probe.score()["objective"]) == evaluate(problem, {"r": r}).objectives
        probe.revert()


def test_a_power_of_data_is_pythons():
    """A checkpoint knows its model by the digits of its data, which must not change between releases."""
    model = ma.parse("param cube = 0.6^3\nvar x: 1..1\nminimize cube * x")
    assert model.evaluate({"x": 1}).objective == 0.6**3 != 0.6 * 0.6 * 0.6


def test_a_power_of_data_keeps_its_last_digit_in_buckets():
    """There the index gives way to a variable, and a power of a variable is multiplied out."""
    text = """
        param speed[3] = [0.6, 0.7, 1.1]
        var x[9]: 0..2
        require [a in 0..2]: sum(floor(speed[a]^3 / 0.216) for j in 0..<9 if x[j] == a) <= 12 * a^3
    """
    walk(*compiled(text), seed=0)


@pytest.mark.parametrize("name", ["pow", *(name for name, function in FUNCTIONS.items() if function.c_name)])
def test_data_is_folded_as_the_c_library_does_it(name):
    """NumPy has vectorised functions of its own on some processors."""
    function = FUNCTIONS.get(name)
    python, arity, low = (
        (function.python, function.arity, function.domain[0]) if function else (math.pow, 2, 0)
    )
    operands = max(low, 0) + np.random.default_rng(0).random((arity, 2000))
    expected = list(map(python, *operands.tolist()))
    assert operate(name, *map(known, operands)).values.tolist() == expected


@pytest.mark.parametrize(
    ("domain", "lower", "upper"),
    [
        ("0.001..1000 log", 0.001, 1000),
        ("3..5 log", 3, 5),
        ("5..5 log", 5, 5),
        ("5e-324..1e308 log", 5e-324, 1e308),
        ("0..1 step 1 / 49", 0, 1),
        ("1e9..1000000000.3 step 0.1", 1e9, 1000000000.3),
        ("0.1..0.75 step 0.1", 0.1, 0.7),
    ],
)
def test_a_real_reaches_its_very_bounds(domain, lower, upper):
    """exp(log(1000)) and 49 * (1 / 49) both fall short, which `floor` turns into a whole unit."""
    _, program = compiled(f"var x: real in {domain}\nminimize x")
    for corner, bound in zip(program.space.bounds(), (lower, upper), strict=True):
        assert program.decode(corner)["x"] == bound
        assert Probe(program.evaluator(), corner).score()["objective"] == [pytest.approx(bound, 0, 0)]
        assert program.encode(program.encoding.variables[0], np.array(bound)) == corner


def test_a_move_can_put_a_log_real_on_its_bound():
    text = "var a: real in 0.001..1000 log\nmaximize floor(a)\nmove top { a = 1000 }"
    assert solved(text, options={"moves": ["top"]}, max_evaluations=50).objective == 1000


def test_scalars_with_a_step_keep_their_values_when_they_are_read_as_one_array():
    """One bound that is no decimal must not take the decimals from the others."""
    model = ma.Model()
    xs = [model.real(f"x{k}", 0 if k else 1 / 3, 0.7, step=0.1) for k in range(9)]
    model.maximize(sum(np.ceil(10 * x) - 11 * x * (x > 0.35) for x in xs))
    result = solved(model, max_evaluations=5000)
    assert [result[x] for x in xs[1:]] == [0.3] * 8


@pytest.mark.parametrize(
    ("domain", "value", "objective"),
    [("0.1..100 log", 5, "50 / x[1]"), ("0..1 step 0.1", 0.1 * 3, "x[1] * 10")],
)
def test_the_search_sees_a_fixed_real_exactly(domain, value, objective):
    """No coordinate stands for these values, and the nearest one lies across the edge."""
    model = ma.parse(
        f"var x[2]: real in {domain}\nvar n: 1..60\nrequire n == ceil({objective})\nminimize n + x[0]"
    )
    for each in (value, 1, value):
        result = solved(model, fixed={"x": {1: each}})
        assert (result.feasible, result["x"][1]) == (True, each)


def test_a_real_that_has_not_left_its_start_is_returned_as_it_was_given():
    assert solved("var x: real in 0.1..100 log start 5\nvar n: 1..9\nminimize n", max_evaluations=1)["x"] == 5


@pytest.mark.parametrize(
    ("text", "objective"),
    [
        ("var x[3]: 0..5\nrequire all_different(6 / x[i] for i in 0..<3)\nminimize sum(x)", 6),
        ("var x: 0..1000\nmaximize 4 * exp(x)", 4 * math.exp(708)),
        (
            "var x: 1..9\nminimize 1e-99 * (1e-99 * (1e-99 * (1e-99 * (1e300 * x))))",
            pytest.approx(1e-96, rel=1e-9, abs=0),
        ),
        ("var x: bool\nmaximize x * sum(1e308 * (1 if i < 2 else -1) for i in 0..3) + x", 1),
        ("var x: int in -2^53..2^53 step 2^53 - 1\nmaximize x", 2**53 - 2),
    ],
)
def test_huge_values_mean_the_same_to_both_evaluators(text, objective):
    """Each of these overflows or rounds somewhere on the way, unless that is seen to."""
    assert solved(text).objective == objective


@pytest.mark.parametrize("relation", [">", ">="])
def test_an_integer_shortfall_that_overflows_is_undefined_under_a_real_weight_too(relation):
    """The reference once took it into the reals, where the compiled code had no value for it."""
    text = f"param low[2]: int = [1, -{2**63 - 1}]\nvar x: 0..1\nprefer weight 0.25: low[x] {relation} 2"
    assert not ma.parse(text).evaluate({"x": 1}).feasible
    walk(*compiled(text), seed=1)


@pytest.mark.parametrize("condition", ["x == 9", "x != 3", "i == 0"])
@pytest.mark.parametrize(("sense", "sign"), [("minimize", 1), ("maximize", -1)])
def test_whole_soft_costs_may_add_up_beyond_64_bits_in_a_real_objective(condition, sense, sign):
    problem, program = compiled(
        f"var x: int in 0..5\nprefer p[i in 1..3] weight 2^62: {condition}\n{sense} x / 2"
    )
    score = Probe(program.evaluator(), np.array([3.0])).score()
    assert score["undefined"] == 0
    assert program.factors[0] * score["objective"][0] == sign * 3 * 2.0**62
    walk(problem, program, seed=1)
