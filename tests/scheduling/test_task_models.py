import numpy as np
import pytest
from compiled_walk import assert_agrees, compiled, random_proposal
from mixanneal.kernel.core import Probe, Space
from small_schedules import Case

import mixanneal as ma

TASKS = """
param d[3]: int = [2, 3, 4]
param gaps[2, 2]: int = [[0, 1], [5, 0]]
let shut = calendar(b..<b + 2 for b in {3, 4, 10})
var t[i in 0..2]: task(d[i])
"""


@pytest.mark.parametrize(
    ("expression", "starts", "value"),
    [
        ("no_overlap(t)", [0, 2, 5], 1),
        ("no_overlap(t)", [0, 1, 5], 0),
        ("no_overlap((t[0], 1), (t[1], 0), changeover=gaps)", [0, 6, 0], 0),
        ("no_overlap((t[0], 1), (t[1], 0), changeover=gaps)", [4, 0, 0], 1),
        ("changeovers((t[i], i % 2) for i in 0..2, cost=gaps)", [0, 2, 5], 6),
        ("cumulative((t[i], i + 1) for i in 0..2)", [0, 2, 4], 5),
        ("cumulative(t[i] for i in 0..2 if d[i] > 9)", [0, 0, 0], 0),
        ("cumulative((t[0], -1))", [0, 0, 0], None),
    ],
)
def test_what_resources_measure(expression, starts, value):
    assert ma.parse(f"{TASKS}minimize {expression}").evaluate({"t": starts}).objective == value


@pytest.mark.parametrize(
    ("calendar", "start", "end", "feasible"),
    [("pause", 1, 3, True), ("pause", 2, 7, True), ("pause", 9, 13, True), ("pause", 5, 8, False),
     ("avoid", 1, 3, True), ("avoid", 2, 4, False), ("avoid", 6, 8, True)],
)  # fmt: skip
def test_calendars(calendar, start, end, feasible):
    """The first two breaks merge into 3..<6."""
    result = ma.parse(f"{TASKS}var u: task(2, {calendar}=shut)").evaluate({"t": 0, "u": start})
    assert result.feasible == feasible
    assert not feasible or result["u"] == {"start": start, "end": end}


@pytest.mark.parametrize("seed", range(100, 110))
def test_generated_code_agrees_with_the_reference(seed):
    """Also at points that no derivation would reach, with ties and overlaps, and after reverts."""
    case, rng = Case.drawn(seed), np.random.default_rng(seed)
    problem, program = compiled(case.text, **case.data)
    lower, upper = program.space.bounds()
    space = Space(program.space.blocks, lower, np.minimum(upper, lower + 8))
    probe = Probe(program.evaluator(), lower)
    for _ in range(10):
        probe.propose(*random_proposal(space, probe.point(), rng))
        assert_agrees(problem, program, probe)
        (probe.commit if rng.random() < 0.6 else probe.revert)()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("minimize t[0]", "is a task"),
        ("minimize t[0].finish", "has no 'finish'"),
        ("minimize d[0].end", "a task is needed"),
        ("minimize shut", "is a calendar"),
        ("var u: task(1.5)", "whole number"),
        ("var u[i in 0..2]: task(d[i] - 3)", r"duration of 'u\[0\]' is -1"),
        ("var u: task(5) in 2..6", "does not fit its window"),
        ("var u: task(5, pauses=shut)", "did you mean 'pause'"),
        ("var u: task(5, avoid=d)", "a calendar is needed"),
        ("let c = calendar(b..b + 1 for b in 0..2)", "half-open"),
        ("let c = calendar(b..<0 for b in 0..2)", "break from 1 to 0"),
        ("require no_overlap(t, changeover=gaps)", "families of two tasks"),
        ("require no_overlap((t[0], 0), changeover=d)", "two last dimensions"),
        ("minimize changeovers(t)", "needs their cost"),
        (
            "require [i in 0..2]: t[i].end <= t[(i + 1) % 3].start",
            r"cycle: t\[0\] -> t\[1\] -> t\[2\] -> t\[0\]",
        ),
        ("require t[0].end <= t[1].start <= t[0].start + 1", r"cycle: t\[0\] -> t\[1\] -> t\[0\]"),
        ("require room: cumulative((t[i], d[i]) for i in 0..2) <= 2", r"t\[1\] needs 3, t\[2\] needs 4"),
    ],
)
def test_faults_name_their_place_and_cause(text, message):
    with pytest.raises(ma.ModelError, match=message) as fault:
        ma.parse(TASKS + text).solve(max_evaluations=10)
    assert fault.value.place.line == 6


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("var last: int in 0..99\nrequire [i in 0..2]: t[i].end <= last\nminimize last", 9),
        ("require t[0].start >= 2 * t[1].end + 1000\nminimize t[0].end", 1008),
        ("minimize sum(abs(t[i].end - 1000000) for i in 0..2)", 5),
        ("var k: int in 1..9\nvar u: task(12 // k)\nrequire u.end <= t[0].start\nminimize t[0].end + k", 9),
        ("var u: task(1 + t[2].start // 2)\nrequire u.end <= t[0].start\nminimize t[0].end + t[1].end", 8),
    ],
)
def test_rules_beyond_precedences_are_solved_too(text, best):
    result = ma.parse(f"{TASKS}require no_overlap(t)\n{text}").solve(max_evaluations=30_000, seed=1)
    assert (result.feasible, result.objective) == (True, best)


def test_a_permutation_beside_tasks_stays_one():
    """The constructed start must fill it in, although it only decides the times."""
    text = "var p: permutation of 0..2\nrequire [k in 0..1]: t[p[k]].end + 1 <= t[p[k + 1]].start"
    result = ma.parse(TASKS + text).solve(max_evaluations=30_000, seed=1)
    assert result.feasible
    assert result["p"].tolist() == np.argsort(result["t"]["start"]).tolist()


def test_any_method_can_search_a_schedule():
    model = ma.parse(f"{TASKS}require no_overlap(t)\nminimize sum(t[i].end for i in 0..2)")
    assert model.solve(method="gsa", max_evaluations=20_000, seed=1).objective == 16


def test_pins_that_clash_are_reported():
    model = ma.parse(f"{TASKS}require busy: no_overlap(t)\nminimize max(t[i].end for i in 0..2)")
    result = model.solve(fixed={"t": {0: 500, 1: 501}}, max_evaluations=500, seed=1)
    assert [(fault.rule, fault.amount) for fault in result.violations] == [("busy", 1)]
