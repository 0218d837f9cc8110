"""Each sequencing search by itself, without the annealing that could make up for its faults."""

import math
from itertools import permutations, product

import numpy as np
import pytest
from elastic_schedules import ElasticCase
from small_schedules import Case

import mixanneal as ma
from mixanneal.heuristics.sequencing import selection
from mixanneal.heuristics.sequencing.selection import Selection

SEARCHES = {
    "shop search": lambda self: self._shop(self._on_machines(), set(), math.inf),
    "reinsertion": lambda self: self._reinsertion(math.inf),
    "memetic": lambda self: self._project(math.inf),
}
BEYOND = {
    "shop search": {"crew", "maximum lag", "optional"},
    "reinsertion": set(),
    "memetic": {"maximum lag"},
}
CURVES = {
    "sum(w[j] * max(0, done[j] - due[j]) for j in Job)": lambda late, w: late.clip(0) @ w,
    "sum(w[j] for j in Job if done[j] > due[j])": lambda late, w: (late > 0) @ w,
    "count(done[j] > due[j] for j in Job)": lambda late, w: (late > 0).sum(),
    "sum(min(9, max(0, done[j] - due[j])) / 4 for j in Job)": lambda late, w: late.clip(0, 9).sum() / 4,
    "sum(max(0, done[j] - due[j])^2 for j in Job)": lambda late, w: (late.clip(0) ** 2).sum(),
    "max(done[j] - due[j] for j in Job) + sum(done[j] - due[j] for j in Job) / 10": (
        lambda late, w: late.max() + late.sum() / 10
    ),
}


@pytest.fixture(autouse=True)
def no_second_search(monkeypatch):
    monkeypatch.setattr(selection, "_SMALL", 0)


def took_part(result):
    return {name for name, count in result.details["moves"].items() if count["tried"]} - {"dispatching"}


def scope_of(result):
    return next(entry.scope for entry in result.strategy if entry.name == "sequencing search")


def regular_case(kind, seed, beyond):
    cases = (kind.drawn(40 * seed + k) for k in range(40))
    case = next(each for each in cases if each.windows)
    case.features -= beyond | {"either", "zero"}
    case.objective = ("makespan", "tardiness", "changeovers")[seed % 3]
    return case


def check_alone(name, case, monkeypatch):
    monkeypatch.setattr(Selection, "_builders", lambda self: [lambda: SEARCHES[name](self)])
    result = ma.parse(case.text, case.data).solve(max_evaluations=20_000, seed=1, fixed=case.fixed)
    optimum = case.optimum(horizon=None)
    assert (result.objectives if result.feasible else None) == optimum, case.features
    return result


@pytest.mark.parametrize("name", SEARCHES)
def test_finds_the_optimum_that_enumeration_finds(name, monkeypatch):
    """With any mix of calendars, changeovers, choices, lags, deadlines and pins that it takes."""
    results = [check_alone(name, regular_case(Case, seed, BEYOND[name]), monkeypatch) for seed in range(12)]
    assert sum(took_part(result) == {name} for result in results) >= 6


def test_reinsertion_derives_free_durations(monkeypatch):
    cases = (regular_case(ElasticCase, seed, set()) for seed in range(12))
    results = [check_alone("reinsertion", case, monkeypatch) for case in cases]
    assert sum(took_part(result) == {"reinsertion"} for result in results) >= 5


def line_data(jobs, stages, seed=1):
    rng = np.random.default_rng(seed)
    return {
        "p": rng.integers(1, 20, (jobs, stages)),
        "setup": rng.integers(0, 9, (jobs, jobs)),
        "due": rng.integers(10 * stages, 10 * stages + 60, jobs),
        "w": rng.integers(1, 6, jobs),
    }


def line(route, objective, length="p[j, s]"):
    return f"""
        param jobs, stages: int
        set Job = 0..<jobs
        set Stage = 0..<stages
        param p[Job, Stage], setup[Job, Job], due[Job], w[Job]: int
        var op[j in Job, s in Stage]: task({length})
        require route[j in Job, s in Stage if s > 0]: {route}
        require busy[s in Stage]: no_overlap((op[j, s], j) for j in Job, changeover=setup, initial=0)
        let done[j in Job] = max(op[j, s].end for s in Stage)
        minimize {objective}
        """


def ends_without_waiting(data, order):
    offsets, ends = data["p"].cumsum(axis=1) - data["p"], np.zeros(len(order))
    free, last = np.zeros(offsets.shape[1]), 0
    for job in order:
        start = max(0, (free + data["setup"][last, job] - offsets[job]).max())
        free, last = start + offsets[job] + data["p"][job], job
        ends[job] = free[-1]
    return ends


@pytest.mark.parametrize("objective", CURVES)
@pytest.mark.parametrize("stages", [1, 3])
def test_any_regular_objective_on_a_line_without_waiting(objective, stages):
    """Jobs that cannot pass each other become tasks on one machine, and each term becomes a curve."""
    data = line_data(6, stages)
    lateness = (ends_without_waiting(data, order) - data["due"] for order in permutations(range(6)))
    best = min(CURVES[objective](late, data["w"]) for late in lateness)
    model = ma.parse(line("op[j, s - 1].end == op[j, s].start", objective), data)
    result = model.solve(max_evaluations=20_000, seed=1)
    assert result.objective == pytest.approx(best)
    assert result.details["moves"]["shop search"]["tried"] > 0.7 * result.evaluations
    assert ("rigid blocks" in scope_of(result)) == (stages > 1)


def test_jobs_that_can_pass_each_other_are_not_contracted():
    """The short job fits into the long one's lag, which no order of blocks could say."""
    m = ma.Model()
    op = m.task("op", [[1, 1], [2, 2]])
    m.require(op[0, 0].end + 10 == op[0, 1].start)
    m.require(op[1, 0].end == op[1, 1].start)
    for stage in range(2):
        m.require(ma.no_overlap(op[:, stage]))
    m.minimize(op.end.max())
    result = m.solve(max_evaluations=2000, seed=1)
    assert result.objective == 12
    assert scope_of(result).startswith("reinsertion")


def test_a_term_that_can_fall_is_not_taken_for_regular():
    text = line("op[j, s - 1].end <= op[j, s].start", "sum(abs(done[j] - 10 * due[j]) for j in Job)")
    result = ma.parse(text, line_data(3, 2)).solve(max_evaluations=30_000, seed=1)
    entry = next(entry for entry in result.strategy if entry.name == "sequencing search")
    assert not entry.used
    assert "grows with the times" in entry.reason
    assert result.objective == 0


def test_no_lateness_ends_the_search():
    data = line_data(30, 3) | {"due": np.arange(30)[::-1] * 30 + 100}
    text = line("op[j, s - 1].end <= op[j, s].start", "sum(max(0, done[j] - due[j]) for j in Job)")
    result = ma.parse(text, data).solve(max_evaluations=10**8, seed=1)
    assert (result.objective, result.stop) == (0, "converged")


@pytest.mark.parametrize("resource", ["no_overlap(job)", "cumulative(job) <= 2"])
def test_modes_within_a_budget(resource):
    """The budget allows only some of the quick modes, and a cost rules out others."""
    rng = np.random.default_rng(4)
    data = {"d": rng.integers(1, 12, (6, 3)), "use": rng.integers(0, 9, (6, 3))}
    text = f"""
        param d[6, 3], use[6, 3]: int
        var mode[6]: 0..2
        var job[j in 0..5]: task(d[j, mode[j]])
        require {resource}
        require sum(use[j, mode[j]] for j in 0..5) <= 18
        forbid mode[0] == 1
        minimize max(job[j].end for j in 0..5) + sum(mode) / 4
        """
    sides = np.array(list(product((0, 1) if "cumulative" in resource else (1,), repeat=6)))
    best = math.inf
    for modes in map(np.array, product(range(3), repeat=6)):
        work = data["d"][range(6), modes]
        if data["use"][range(6), modes].sum() <= 18 and modes[0] != 1:
            best = min(best, np.maximum(sides @ work, (1 - sides) @ work).min() + modes.sum() / 4)
    result = ma.parse(text, data).solve(max_evaluations=30_000, seed=1)
    assert result.objective == best
    assert took_part(result) == {"memetic" if "cumulative" in resource else "shop search"}


def test_a_saving_far_below_the_makespan_is_still_taken():
    """The long task leaves the short ones time for their slow modes, which only the quench heeds."""
    text = """
        var slow[50]: bool
        var long: task(1000)
        var short[j in 0..<50]: task(5 + 5 * slow[j])
        var last: task(1)
        require no_overlap(short)
        require [j in 0..<50]: short[j].end <= last.start
        require long.end <= last.start
        minimize max(last.end, long.end) + 1e-4 * count(not slow[j] for j in 0..<50)
        """
    assert ma.parse(text).solve(max_evaluations=300_000, seed=1).objective == 1001


def test_a_pin_in_the_future_is_planned_around():
    m = ma.Model()
    job, service = m.task("job", [4, 3, 3, 6, 5]), m.task("service", 2, release=10, deadline=12)
    m.require(ma.no_overlap([*job, service]))
    m.minimize(job.end.max())
    result = m.solve(max_evaluations=5000, seed=1)
    assert (result.objective, took_part(result)) == (23, {"shop search"})


def test_machines_that_may_not_stand_idle():
    """355 is proved by CP-SAT."""
    text = """
        param p[8, 4]: int
        var op[j in 0..7, k in 0..3]: task(p[j, k])
        require [j in 0..7, k in 1..3]: op[j, k - 1].end <= op[j, k].start
        require [k in 0..3]: no_overlap(op[j, k] for j in 0..7)
        let span[k in 0..3] = max(op[j, k].end for j in 0..7) - min(op[j, k].start for j in 0..7)
        require [k in 0..3]: span[k] == sum(p[j, k] for j in 0..7)
        minimize max(op[j, 3].end for j in 0..7)
        """
    model = ma.parse(text, {"p": np.random.default_rng(1).integers(5, 60, (8, 4))})
    assert model.solve(max_evaluations=500_000, seed=1, target=355).objective == 355
