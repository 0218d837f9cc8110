"""What the generated code promises beyond agreeing with the reference on random models."""

import json
from pathlib import Path

import numpy as np
import pytest
from compiled_walk import compiled, random_coordinates, walk
from mixanneal.kernel.core import Probe

EXAMPLES = Path(__file__).parents[2] / "examples"
REALS = "param n: int\nvar x[n]: real in 0..1\n"
LOCAL = [
    "minimize sum((x[i] - x[i - 1])^2 for i in 1..<n)",
    "minimize max(x[i] * (i % 7) for i in 0..<n)",
    "require [i in 1..<n]: x[i] + x[i - 1] <= 1.5",
    "let high[a in 0..9] = count(floor(9 * x[i]) == a for i in 0..<n)\nminimize max(high)",
    "let run[i in 0..<n] = x[i] + (run[i - 1] if i % 4 > 0 else 0)\nminimize sum(run)",
]


def objective(probe):
    return probe.score()["objective"][0]


@pytest.mark.parametrize("body", LOCAL)
def test_a_move_costs_what_it_touches_and_code_does_not_grow_with_data(body):
    """Ten times the cells: the same machine code, and a move that counts a handful of terms."""
    small, large = (compiled(REALS + body, n=n)[1] for n in (100, 1000))
    assert small.code is large.code
    evaluator = large.evaluator()
    probe = Probe(evaluator, random_coordinates(large.space, np.random.default_rng(1)))
    before = evaluator.work
    probe.propose([501], [0.123])
    assert evaluator.work - before < 50


def test_changed_values_need_no_new_code():
    text = REALS + "param w[n], cap: real\nrequire sum(w[i] * x[i] for i in 0..<n) <= cap\nmaximize sum(x)"
    first, second = (compiled(text, w=np.arange(1, 21) * k, cap=9.5 * k)[1] for k in (1.0, 2.7))
    assert first.code is second.code


def test_huge_terms_that_came_and_went_leave_nothing_behind():
    """Two giants of different sizes defeat compensated summation alone."""
    _, program = compiled("var x[20]: real in 0..1e30\nminimize sum(x[i] for i in 0..<20)")
    probe = Probe(program.evaluator(), np.full(20, 0.1))
    before = objective(probe)
    for cell, value in [(3, 1e30), (4, 1.234567e14), (5, 0.7), (3, 0.1), (4, 0.1), (5, 0.1)]:
        probe.propose([cell], [value])
        probe.commit()
    assert objective(probe) == before == 2.0


def test_an_emptied_bucket_of_reals_is_exactly_zero():
    """Otherwise rounding would count it as a bin in use."""
    load = "sum(0.1 * (i + 1) for i in 0..<12 if bin[i] == b)"
    text = f"var bin[12]: 0..2\nminimize count({load} > 0 for b in 0..2)"
    probe = Probe(compiled(text)[1].evaluator(), np.arange(12) % 3)
    for cell in (1, 2, 4, 5, 7, 8, 10, 11):
        probe.propose([cell], [0])
        probe.commit()
    assert objective(probe) == 1


def test_overflow_is_undefined_and_passes_without_a_trace():
    _, program = compiled("var k[12]: int in 0..2^31\nminimize sum(k[i]^2 for i in 0..<12)")
    probe = Probe(program.evaluator(), np.ones(12))
    probe.propose([0, 1], [2**31, 2**31])
    assert probe.score()["undefined"] > 0
    probe.commit()
    probe.propose([0, 1], [2, 3])
    assert (probe.score()["undefined"], objective(probe)) == (0, 23)


def test_fewer_undefined_terms_are_nearer_a_way_out():
    _, program = compiled("var x[20]: real in -1..1\nminimize sum(log(x[i]) for i in 0..<20)")
    probe = Probe(program.evaluator(), np.full(20, -0.5))
    before = probe.score()["undefined"]
    probe.propose([7], [0.5])
    assert 0 < probe.score()["undefined"] < before


@pytest.mark.parametrize(
    "body",
    [
        "minimize sum(1 for i in 0..<n if 1 / k[i] > 0 for j in 0..<i - 9)",
        "require any(6 // k[i] == 2 for i in 0..<n)",
        "require all(k[k[i]] > 0 or k[0] == 1 for i in 0..<n) or k[1] == 0",
        "minimize sum(a * sum(i for i in 0..<n if 3 // k[i] == a) for a in 1..3)",
        "minimize min(k[i] * i for i in 0..<n if k[i] > 2)",
        "require all_different(k[i] * 1000003 + i // 2 for i in 0..<n if i % 3 > 0)",
        "let c[i in 0..<n] = k[i] + (c[k[i]] if k[i] < i else 0)\nminimize sum(c)",
    ],
)
def test_corners_of_laziness_and_variable_subscripts(body):
    """Each has a lowering of its own that random models reach only now and then."""
    walk(*compiled("param n: int = 12\nvar k[n]: int in 0..3\n" + body), seed=3, steps=40)


@pytest.mark.parametrize("name", ["beam", "harvest", "roster", "thomson", "vessel"])
def test_examples_follow_the_reference(name):
    data = EXAMPLES / f"{name}.json"
    problem, program = compiled((EXAMPLES / f"{name}.anneal").read_text(), **_read(data))
    walk(problem, program, seed=1)


def _read(file):
    return json.loads(file.read_text()) if file.exists() else {}
