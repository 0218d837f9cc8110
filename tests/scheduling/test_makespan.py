from pathlib import Path

import numpy as np
import pytest

import mixanneal as ma

EXAMPLES = Path(__file__).parents[2] / "examples"


def shop(jobs, machines, unit=1):
    rng = np.random.default_rng(jobs)
    routes = rng.permuted(np.tile(np.arange(machines), (jobs, 1)), axis=1)
    duration = unit * rng.integers(0, 30, routes.shape)
    return ma.load(EXAMPLES / "jobshop.anneal", {"machine": routes, "duration": duration})


def flexible_shop(unit=1):
    rng = np.random.default_rng(2)
    duration = rng.integers(1, 20, (60, 6)) * (rng.random((60, 6)) < 0.4)
    duration[np.arange(60), np.arange(60) % 6] += 1
    return ma.load(EXAMPLES / "flexshop.anneal", {"job": np.arange(60) // 6, "duration": unit * duration})


def project(unit=1, resources=3):
    rng = np.random.default_rng(3)
    before, after = np.sort([rng.choice(40, 2, replace=False) for _ in range(30)]).T
    data = {
        "duration": unit * rng.integers(0, 10, 40),
        "demand": rng.integers(0, 10, (40, resources)),
        "capacity": [20] * resources,
    }
    return ma.load(EXAMPLES / "rcpsp.anneal", {**data, "before": before, "after": after})


def took_no_list_moves(result):
    took_part = {name for name, count in result.details["moves"].items() if count["tried"]}
    return took_part <= {"dispatching", "memetic", "shop search"}


@pytest.mark.parametrize(
    ("build", "budget"),
    [(lambda unit: shop(10, 8, unit), 200_000), (flexible_shop, 200_000), (project, 3000)],
)
def test_the_unit_of_time_does_not_matter(build, budget):
    """The searches for the makespan do all the work, stay within the budget, and go the same way."""
    days, minutes = (build(unit).solve(max_evaluations=budget, seed=1) for unit in (1, 1440))
    assert days.feasible
    assert took_no_list_moves(days)
    assert days.evaluations <= budget
    assert days.objective < days.trace["best"][0]
    assert minutes.objective == pytest.approx(1440 * days.objective, rel=0.03)


def test_resources_that_fill_several_words():
    result = project(resources=25).solve(max_evaluations=1000, seed=1)
    assert result.feasible
    assert took_no_list_moves(result)


def test_a_large_shop_improves_window_by_window():
    model = shop(40, 40)
    first, later = (model.solve(max_evaluations=budget, seed=1) for budget in (2, 500_000))
    assert first.feasible
    assert later.feasible
    assert later.objective < 0.97 * first.objective


def test_a_lower_bound_ends_the_search():
    """With many jobs, the fullest machine decides."""
    assert shop(40, 3).solve(max_evaluations=10**7, seed=1).stop == "converged"


@pytest.mark.parametrize(("build", "name"), [(flexible_shop, "op"), (project, "work")])
def test_a_plan_is_repaired_around_what_has_started(build, name):
    model = build()
    old = model.solve(max_evaluations=50, seed=1)
    started = np.flatnonzero(old[name]["start"] < old.objective // 4).tolist()
    values = {key: value["start"] if key == name else value for key, value in old.values.items()}
    fixed = {key: {task: value[task] for task in started} for key, value in values.items()}
    new = model.solve(start=old, fixed=fixed, max_evaluations=10_000, seed=1)
    assert new.feasible
    assert new.objective < old.objective
    assert (new[name]["start"][started] == values[name][started]).all()


@pytest.mark.parametrize("name", ["jobshop", "flexshop", "rcpsp"])
def test_a_small_schedule_without_limits_ends_by_itself(name):
    """Its lower bound may be out of reach, and the search must not then wait for the longest run to end."""
    result = ma.load(EXAMPLES / f"{name}.anneal", EXAMPLES / f"{name}.json").solve(seed=1)
    assert result.feasible
    assert result.stop == "converged"


def test_an_open_shop_has_two_resources_for_every_task():
    m = ma.Model()
    op = m.task("op", [[3, 2, 4], [1, 5, 2], [4, 1, 3]])
    for k in range(3):
        m.require(ma.no_overlap(op[k]))
        m.require(ma.no_overlap(op[:, k]))
    m.minimize(op.end.max())
    assert m.solve(seed=1).objective == 10
