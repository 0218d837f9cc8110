"""Rules with one instance per time, which must be found to be resources however they are worded."""

from itertools import product

import numpy as np
import pytest
from mixanneal.kernel.core import Probe

import mixanneal as ma
from mixanneal.heuristics.pipeline import compile_problem

WORK, NEED, CAPACITY = [2, 3, 1], [2, 1, 3], [1, 1, 3, 3, 0, 4, 4, 2]
HEAD = f"""
set Job = 0..<3
set Hour = 0..<8
param d[Job]: int = {WORK}
param need[Job]: int = {NEED}
param cap[Hour]: int = {CAPACITY}
param weight[Job]: int = [1, 2, 3]
param size[Job]: real = {NEED}
var job[j in Job]: task(d[j])
let runs[j in Job, t in Hour] = job[j].start <= t < job[j].end
let load[t in Hour] = sum(need[j] for j in Job if runs[j, t])
let spare[t in Hour] = cap[t] - load[t]
"""
GOAL = "\nminimize sum(weight[j] * job[j].end for j in Job)"


def summed(condition):
    return f"require [t in Hour]: sum(need[j] for j in Job if {condition}) <= cap[t]"


def schedule_of(model):
    return compile_problem(model.problem).schedule


def capacities(schedule, times, resource=0):
    """What the capacity and the reservations leave at each time."""
    rows = [row for row in zip(*schedule.reservations, strict=True) if row[0] == resource]
    full = schedule.attributes.capacity[resource - schedule.machines]
    return [full - sum(amount for _, begin, end, amount in rows if begin <= t < end) for t in times]


@pytest.mark.parametrize(
    "rule",
    [
        summed("job[j].start <= t < job[j].end"),
        summed("job[j].start <= t and t < job[j].end"),
        summed("t >= job[j].start if t <= job[j].end - 1"),
        summed("job[j].start + d[j] > t and job[j].start < t + 1"),
        summed("job[j].start + job[j].duration > t >= job[j].start"),
        summed("t - d[j] < job[j].start <= t"),
        summed("job[j].end - d[j] <= t < job[j].end"),
        summed("0 <= t - job[j].start < d[j]"),
        summed("t in job[j].start..<job[j].end"),
        summed("not (job[j].start > t or job[j].end <= t)"),
        summed("job[j].start < t + 0.5 < job[j].end"),
        summed("need[j] > 0 and runs[j, t]"),
        "require [t in 1..8]: sum(need[j] for j in Job if job[j].start < t <= job[j].end) <= cap[t - 1]",
        "require [day in 0..1, h in 0..3]: load[4 * day + h] <= cap[4 * day + h]",
        "require [t in Hour]: sum(need[j] * runs[j, t] for j in Job) <= cap[t]",
        "require [t in Hour]: sum((job[j].start <= t) * size[j] * (t < job[j].end) for j in Job) <= cap[t]",
        "require [t in Hour]: sum(need[j] if runs[j, t] else 0 for j in Job) < cap[t] + 1",
        "require [t in Hour]: sum(0 if not runs[j, t] else need[j] for j in Job) <= cap[t] + 0.5",
        "require [t in Hour]: 2 * runs[0, t] + runs[1, t] + 3 * runs[2, t] <= cap[t]",
        "require [t in Hour]: count(runs[j, t] for j in Job for k in 0..<need[j]) <= cap[t]",
        "require [t in Hour]: cap[t] >= load[t]",
        "require [t in Hour]: spare[t] >= 0",
        "forbid [t in Hour]: load[t] > cap[t]",
        "require all(load[t] <= cap[t] for t in Hour)",
        "require max(load[t] - cap[t] for t in Hour) <= 0",
        "require [t in Hour, more in 0..1]: load[t] <= cap[t] + more",
    ],
)
def test_every_wording_is_the_same_resource(rule):
    """Outside the hours, all tasks must fit at once."""
    schedule = schedule_of(ma.parse(HEAD + rule + GOAL))
    assert len(schedule.resource_rules) == 1
    assert capacities(schedule, range(-1, 9)) == [6, *CAPACITY, 6]
    assert (schedule.uses.task.tolist(), schedule.attributes.amount.tolist()) == ([0, 1, 2], NEED)
    assert set(schedule.rules) == schedule.kept_rules
    assert not schedule.waiting_pays
    assert not len(schedule.landmarks.task)


@pytest.mark.parametrize("as_arrays", [True, False])
def test_the_builder_may_use_arrays_or_loops(as_arrays):
    m, hours = ma.Model(), np.arange(8)[:, None]
    job = m.task("job", WORK)
    if as_arrays:
        m.require(((job.start <= hours) & (hours < job.end)) @ np.array(NEED) <= CAPACITY)
    for t, most in enumerate(() if as_arrays else CAPACITY):
        runs = [(own.start <= t) & (t < own.end) for own in job]
        m.require(sum(need * own for need, own in zip(NEED, runs, strict=True)) <= most)
    assert capacities(schedule_of(m), range(-1, 9)) == [6, *CAPACITY, 6]


MODES = """
param takes[0..1]: int = [3, 1]
param needs[0..1]: int = [1, 3]
var mode: 0..1
var extra: task(takes[mode])
"""


@pytest.mark.parametrize(
    ("rule", "resources"),
    [
        ("require [t in Hour]: load[t] <= cap[t]", 1),
        ("require [t in Hour]: count(runs[j, t] for j in Job) <= 1", 1),
        ("require [t in Hour if t % 2 == 0]: load[t] <= 2", 1),
        ("require [r in 0..1, t in Hour]: count(runs[j, t] for j in Job if j != r) <= 1 - (t == r)", 2),
        ("require [t in Hour]: sum(need[j] for j in Job if runs[j, t] and j <= t) <= cap[t]", 3),
        ("require [t in Hour]: sum(need[j] for j in Job if runs[j, t] and j != mode) <= cap[t]", 1),
        ("require [t in Hour]: load[t] <= cap[t] + 2 * mode - 1 + (t == 4)", 1),
        ("require [t in Hour if mode == 1]: load[t] <= cap[t]", 1),
        ("require [t in Hour]: load[t] + needs[mode] * (t - takes[mode] < extra.start <= t) <= cap[t]", 1),
        (summed("job[j].start <= t <= job[j].end"), 0),
        (summed("job[j].start <= t + j < job[j].end"), 0),
        (summed("job[j].start <= t < job[2 - j].end"), 0),
        (summed("job[j].start <= t"), 0),
        ("require [t in 5..6]: load[t] >= 3", 0),
        ("require [t in 2..3]: load[t] == 3", 1),
    ],
)
def test_finds_the_optimum_that_enumeration_finds(rule, resources):
    """What only looks like a resource must not be taken for one."""
    model = ma.parse(f"{HEAD}{MODES}{rule}{GOAL} + 3 * extra.end")
    assert len(schedule_of(model).resource_rules) == resources
    result = model.solve(seed=1, max_evaluations=20_000)
    assert result.feasible
    evaluator = compile_problem(model.problem).evaluator()
    for *starts, mode, extra in product(range(12), range(12), range(12), range(2), range(10)):
        ends = (start + work for start, work in zip(starts, WORK, strict=True))
        cost = sum(weight * end for weight, end in enumerate(ends, 1)) + 3 * (extra + [3, 1][mode])
        if cost < result.objective:
            assert Probe(evaluator, np.array([*starts, mode, extra], float)).violations().any()


def test_a_day_of_shifts():
    """429 is the optimum that HiGHS proves."""
    rng = np.random.default_rng(3)
    data = {"d": rng.integers(2, 8, 12), "need": rng.integers(1, 5, 12), "w": rng.integers(1, 6, 12)}
    text = f"""
        set Job = 0..<12
        set Hour = 0..<72
        param d[Job], need[Job], w[Job], cap[Hour]: int
        var job[j in Job]: task(d[j]) in 0..72
        {summed("job[j].start <= t < job[j].end")}
        minimize sum(w[j] * job[j].end for j in Job)
    """
    model = ma.parse(text, data | {"cap": np.tile([2] * 6 + [7] * 8 + [4] * 8 + [2] * 2, 3)})
    assert model.solve(seed=1, max_evaluations=300_000, target=429).objective == 429
