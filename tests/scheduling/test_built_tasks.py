import numpy as np
import pytest
from small_schedules import Case

import mixanneal as ma
from mixanneal.heuristics.pipeline import compile_problem

RNG = np.random.default_rng(3)
DURATION = RNG.integers(1, 20, (10, 8))
MACHINE = np.array([RNG.permutation(8) for _ in range(10)])
TEXT = """
param machine[10, 8], duration[10, 8]: int
var op[j in 0..<10, s in 0..<8]: task(duration[j, s])
require [j in 0..<10, s in 1..<8]: op[j, s - 1].end <= op[j, s].start
require [m in 0..<8]: no_overlap(op[j, s] for j in 0..<10 for s in 0..<8 if machine[j, s] == m)
minimize max(op[j, 7].end for j in 0..<10)
"""


def with_arrays():
    m = ma.Model()
    op = m.task("op", DURATION)
    m.require(op[:, :-1].end <= op[:, 1:].start)
    for machine in range(8):
        m.require(ma.no_overlap(op[machine == MACHINE]))
    m.minimize(op.end.max())
    return m


def with_loops():
    m = ma.Model()
    op = {at: m.task(f"op{at}", DURATION[at]) for at in np.ndindex(10, 8)}
    for job, step in np.ndindex(10, 7):
        m.require(op[job, step].end <= op[job, step + 1].start)
    for machine in range(8):
        m.require(ma.no_overlap([task for at, task in op.items() if MACHINE[at] == machine]))
    m.minimize(np.stack([op[j, 7].end for j in range(10)]).max())
    return m


@pytest.mark.parametrize("build", [with_arrays, with_loops])
def test_a_built_shop_is_searched_as_the_text_is(build):
    """Tasks that are declared one by one must cost no more code than an array, and lose no structure."""
    written, built = ma.parse(TEXT, {"machine": MACHINE, "duration": DURATION}), build()
    sizes = [len(compile_problem(model.problem).plan.stages) for model in (written, built)]
    results = [model.solve(max_evaluations=300_000, seed=1) for model in (written, built)]
    assert sizes[1] <= sizes[0] + 1
    assert results[1].feasible
    assert results[1].objective == pytest.approx(results[0].objective, rel=0.02)


def test_choices_calendars_and_changeovers():
    """Both tasks do best on machine 1, where the second rests over the break."""
    m = ma.Model()
    on = m.choice("on", 2, shape=2)
    op = m.task("op", ma.table([9, 2])[on], release=[0, 1], pause=[[], [(4, 6)]], calendar=on)
    for machine in range(2):
        m.require(ma.no_overlap(op, [0, 1], changeover=[[0, 1], [5, 0]], where=on == machine))
    m.require(ma.cumulative([op[0], op[1]], [2, 3]) <= 5)
    m.minimize(op.end.max())
    m.minimize(ma.changeovers(op, [0, 1], cost=[[0, 4], [1, 0]]) + op.duration.sum())
    for model in (m, ma.parse(m.to_text())):
        result = model.solve(max_evaluations=5000, seed=1)
        assert result.objectives == (7, 10)
        assert result["op"]["start"].tolist() == [0, 3]


def test_single_tasks_with_choices_of_their_own():
    """Gathering them into an array must keep each one's duration, window and filter."""
    m = ma.Model()
    fast = [m.boolean(f"fast{k}") for k in range(9)]
    jobs = [m.task(f"job{k}", ma.where(fast[k], 1, k + 1), deadline=50) for k in range(9)]
    m.require(ma.no_overlap(jobs, where=fast))
    m.minimize(sum(job.end for job in jobs))
    result = m.solve(max_evaluations=20_000, seed=1)
    assert result.objective == 1 + 2 + 3 + 4 + 5 + (1 + 2 + 3 + 4)
    assert result["job0"] == {"start": 0, "end": 1}


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda m, op: ma.no_overlap(op.start), "tasks are needed"),
        (lambda m, op: ma.cumulative(list(op), [1, 2]), "3 tasks, but 2 values"),
        (lambda m, op: ma.no_overlap(op, changeover=[[0]]), "families"),
        (lambda m, op: m.task("late", 1.5), "whole number"),
        (lambda m, op: m.task("late", 1, pause=[3, 4]), "pairs of whole times"),
    ],
)
def test_misuse_is_explained(misuse, message):
    m = ma.Model()
    with pytest.raises(ma.ModelError, match=message):
        misuse(m, m.task("op", [1, 2, 3]))


@pytest.mark.parametrize("seed", range(12))
def test_a_printed_model_means_the_same(seed):
    case = Case.drawn(seed)
    model, rng, count = ma.parse(case.text, case.data), np.random.default_rng(seed), len(case.data["work"])
    point = {variable.name: rng.integers(0, 2, count) for variable in model.problem.variables}
    point["op"] = case.data["release"] + rng.integers(0, 4, count)
    first, second = model.evaluate(point), ma.parse(model.to_text()).evaluate(point)
    assert first.objectives == second.objectives
    assert [v.amount for v in first.violations] == [v.amount for v in second.violations]
    assert "task" in model._repr_latex_()
