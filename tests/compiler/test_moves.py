from dataclasses import replace

import numpy as np
import pytest
from compiled_walk import compiled, random_coordinates
from mixanneal.kernel.core import Probe, Run
from mixanneal.kernel.variations import CompiledVariation
from random_models import random_model

from mixanneal import ModelError
from mixanneal.heuristics.pipeline import compile_problem
from mixanneal.language.reading import read_model
from mixanneal.problem.declarations import Let
from mixanneal.problem.expressions import Const, Read, walk
from mixanneal.problem.moves import Assign, Move
from mixanneal.problem.reference.verdict import evaluate
from mixanneal.runtime.variations import blaming


def drawn(program, point, count=1):
    """What the first move makes of a point, as values by name; the point itself if no draw is valid."""
    evaluator = program.evaluator()
    Probe(evaluator, point)
    variation = CompiledVariation(Run(evaluator, 1), "m", blaming("m"), program.move_address(0))
    for _ in range(count):
        changes, varied = variation.candidate(), np.array(point, float)
        varied[list(changes)] = list(changes.values())
        yield program.decode(varied)


def results(declarations, steps, count=1):
    problem, program = compiled(f"{declarations}\nmove m {{\n{steps}\n}}")
    point = np.concatenate([program.encode(variable, variable.start) for variable in problem.variables])
    return [{name: cells.tolist() for name, cells in each.items()} for each in drawn(program, point, count)]


def assignment(variable, cells):
    places = list(np.ndindex(variable.shape))
    subscripts = [
        tuple(Const(axis.kind, axis.members[k]) for axis, k in zip(variable.axes, at, strict=True))
        for at in places
    ]
    targets = tuple(Read(variable.kind, variable, each) for each in subscripts)
    return Assign(targets, tuple(Const(variable.kind, cells[at].item()) for at in places))


@pytest.mark.parametrize("seed", range(20))
def test_a_move_computes_what_the_reference_does(seed):
    """It sets a variable afresh and then works out a random objective, with all its loops on the spot."""
    problem = read_model(random_model(seed) + "\nvar seen: real in -1e300..1e300\nminimize 0")
    objective, seen, rng = problem.objectives[0], problem.variables[-1], np.random.default_rng(seed)
    problem = replace(problem, rules=(), objectives=(objective,))
    plain = compile_problem(replace(problem, objectives=()))
    point = random_coordinates(plain.space, rng)
    values, steps = plain.decode(point), []
    reads = [node.array for node in walk(objective.value) if isinstance(node, Read) and node.array.varies]
    if reads and not any(isinstance(array, Let) for array in reads):  # which would keep their old values
        values[reads[0].name] = plain.decode(random_coordinates(plain.space, rng))[reads[0].name]
        steps.append(assignment(reads[0], values[reads[0].name]))
    steps.append(Assign((Read(seen.kind, seen, ()),), (objective.value,)))
    [after] = drawn(compile_problem(replace(problem, moves=(Move("m", tuple(steps)),))), point)
    [expected] = evaluate(problem, values).objectives
    wanted = plain.decode(point) if expected is None or abs(expected) > 1e300 else values | {"seen": expected}
    for name, cells in wanted.items():
        assert after[name] == pytest.approx(cells, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ("x[0] = 5\nx[1] = x[0] + 1", [5, 6, 2, 3]),
        ("swap x[0], x[3]", [3, 1, 2, 0]),
        ("swap x[x[1]], x[x[1] + 1]", [0, 2, 1, 3]),
        ("x[0] = 99\nif x[0] > 9 { x[0] = 9 }", [9, 1, 2, 3]),
        ("x[0] = 3\nx[1] = total\nx[2] = sum(x) - 9", [3, 6, 5, 3]),
        ("for i in I if i != 2 { x[i] += 1 }", [1, 2, 2, 4]),
        ("for i in 1..x[2] for j in 0..<i { x[0] += 1 }", [3, 1, 2, 3]),
        ("for i in {3, 1} { x[0] = 2 * x[0] + i }", [7, 1, 2, 3]),
        ("let best = 0\nfor i in I { if x[i] > x[best] { best = i } }\nx[best] *= 2", [0, 1, 2, 6]),
        ("let k = x[2]\nx[0] = sum(x[i] for i in k..3)", [5, 1, 2, 3]),
        ("if x[0] > 0 { x[0] = 7 }\nelse if x[1] > 0 {\n  x[0] = 8\n} else { x[0] = 9 }", [8, 1, 2, 3]),
        ("if x[0] in {0, 5} { x[3] -= 1 }", [0, 1, 2, 2]),
        ("x[pick(i for i in I if x[i] == 2)] = 0", [0, 1, 0, 3]),
    ],
)
def test_steps_run_in_order(steps, expected):
    """Variables read as they were last set, within their domains or not; a let keeps its old value."""
    declarations = "set I = 0..3\nvar x[I]: int in 0..9 start [0, 1, 2, 3]\nlet total = sum(x)"
    assert results(declarations, steps) == [{"x": expected}]


def test_every_kind_of_domain_can_be_set():
    """The kernel holds positions, counts of steps and logarithms, and a move writes values."""
    declarations = """
    set Colour = {red, green, blue}
    var c: Colour start red
    var n: {2, 3, 5} start 2
    var on: bool start false
    var g: real in 0..1 step 0.1 start 0.1
    var r: real in 1..1000 log start 1
    """
    steps = "c = blue\nn = 5\non = not on\ng = g + 0.21\nr = 1000"
    assert results(declarations, steps) == [{"c": 2, "n": 5, "on": True, "g": 0.3, "r": pytest.approx(1000)}]


def test_draws_follow_their_laws():
    """Both ends of randint occur, and each draw is one of its own."""
    declarations = "var u, n: real in -99..99 start 0\nvar k, p, q: int in -9..9 start 9"
    steps = """
    u = uniform(2, 4)
    n = normal(1, 3)
    k = randint(-1, 1) - randint(0, 1)
    p = pick({4, 7, 1})
    q = pick(i for i in 0..5 if i % (p - p + 2) == 1)
    """
    draws = results(declarations, steps, 3000)
    u, n, k, p, q = (np.array([each[name] for each in draws]) for name in "unkpq")
    assert (u.min(), u.mean(), u.max()) == pytest.approx((2, 3, 4), abs=0.05)
    assert (n.mean(), n.std()) == pytest.approx((1, 3), abs=0.15)
    assert np.bincount(k + 2) / 3000 == pytest.approx([1 / 6, 1 / 3, 1 / 3, 1 / 6], abs=0.03)
    for values, members in ((p, [1, 4, 7]), (q, [1, 3, 5])):
        assert np.bincount(values)[members] / 3000 == pytest.approx([1 / 3] * 3, abs=0.03)


@pytest.mark.parametrize(
    "steps",
    [
        "x[randint(4, 10^15)] = 1",
        "x[0] = x[x[0] - 1]",
        "x[0] = 10^15\nx[1] = d[x[0]] + x[x[0]]\nx[0] = 0",
        "x[0] = 2^62\nx[0] = x[0] * 4",
        "p[0] = -7\nx[1] = d[p[0]]",
        "p[0] = p[1]",
        "x[0] = randint(3, 2)",
        "x[0] = 1 // x[0]",
        "x[pick(i for i in 0..3 if x[i] > 0)] = 1",
        "x[0] = floor(rf(x[x[0] + 9]))",
        "for i in 0..9 { x[i] = 1 }",
    ],
)
def test_a_wild_move_changes_nothing(steps):
    """Code that trusts the domains would read and write outside its arrays here."""
    declarations = """
    param d[4]: int = 1
    var x[4]: int in 0..3 start 0
    var p: permutation of 0..3 start [0, 1, 2, 3]
    """
    assert results(declarations, steps) == [{"x": [0] * 4, "p": [0, 1, 2, 3]}]


def test_an_endless_loop_is_an_error():
    """Ctrl-C cannot reach generated code."""
    with pytest.raises(ModelError, match="the move 'm' makes more than 1,000,000 passes"):
        results("var x: bool start false", "for i in 0..2^62 * (1 - x) { x = not x }")
