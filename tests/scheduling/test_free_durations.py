"""Tasks whose durations the search chooses: what they mean, and that users see only starts and ends."""

import math
import pickle

import numpy as np
import pytest

import mixanneal as ma
from mixanneal.heuristics.pipeline import compile_problem

BLOCKING = """
set Job = {a, b, c}
param machine[Job, 3]: int = [[0, 1, 2], [2, 0, 1], [1, 0, 2]]
param work[Job, 3]: int = [[25, 31, 86], [42, 27, 82], [26, 41, 64]]
var op[j in Job, s in 0..2]: task(work[j, s]..)
require route[j in Job, s in 1..2]: op[j, s - 1].end == op[j, s].start
require busy[m in 0..2]: no_overlap(op[j, s] for j in Job for s in 0..2 if machine[j, s] == m)
minimize max(op[j, 2].end for j in Job)
"""
HEAD = """
param d[2]: int = [2, 4]
let shut = calendar(b..<b + 2 for b in {3, 10})
var mode: 0..1
"""


@pytest.fixture(scope="module")
def shop():
    model = ma.parse(BLOCKING)
    return model, model.solve(seed=1, max_evaluations=5000)


def plan(result):
    return {part: cells.tolist() for part, cells in result["op"].items()}


@pytest.mark.parametrize("end", ["op[j, s - 1].end", "op[j, s - 1].start + op[j, s - 1].duration"])
def test_a_blocking_shop_is_all_arcs_and_machines(end):
    schedule = compile_problem(ma.parse(BLOCKING.replace("op[j, s - 1].end", end)).problem).schedule
    assert (len(schedule.arcs.to_end), schedule.arcs.to_end.sum()) == (12, 6)
    assert schedule.kept_rules == set(schedule.rules)
    assert schedule.costs.has_makespan
    assert schedule.costs.is_whole_objective
    assert schedule.timed_cells.all()
    assert not schedule.waiting_pays
    assert schedule.length < 450


def test_a_result_shows_starts_and_ends_only(shop):
    model, result = shop
    assert (result.feasible, result.objective) == (True, 206)
    assert list(result.values) == ["op"]
    assert list(result.to_frame().columns)[-2:] == ["op.start", "op.end"]
    assert "duration" not in repr(model) + repr(result) + model._repr_latex_()
    with pytest.raises(ma.ModelError, match=r"no variable 'op\.duration'"):
        model.solve(fixed={"op.duration": 30})


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_files_keep_the_durations(shop, tmp_path, suffix):
    model, result = shop
    assert not model.evaluate({"op": result["op"]["start"]}).feasible, "some task must block its machine"
    result.save(file := tmp_path / f"plan.{suffix}")
    assert plan(model.evaluate(file)) == plan(model.solve(fixed=file)) == plan(result)


def test_every_other_form_keeps_them(shop, tmp_path):
    model, result = shop
    result.save(tmp_path / "plan.html")
    assert plan(model.evaluate(result.to_frame())) == plan(result)
    assert plan(model.solve(start=result, max_evaluations=1)) == plan(result)
    assert plan(pickle.loads(pickle.dumps(model)).evaluate(result)) == plan(result)
    assert plan(ma.parse(model.to_text()).evaluate(result)) == plan(result)
    reordered = ma.parse(BLOCKING.replace("{a, b, c}", "{c, b, a}").replace("work[j, s]..", "1.."))
    assert plan(reordered.evaluate(result))["end"] == plan(result)["end"][::-1]


def test_a_checkpoint_resumes_with_them(shop, tmp_path):
    model, _ = shop
    first = model.solve(seed=1, max_evaluations=2000, checkpoint=tmp_path / "saved")
    again = model.solve(seed=1, max_evaluations=2001, checkpoint=tmp_path / "saved")
    assert again.feasible
    assert again.objective <= first.objective


@pytest.mark.parametrize("before", [40, 1000])
def test_fixed_starts_leave_the_durations_free(shop, before):
    """A task that has started may still have to block its machine."""
    model, result = shop
    starts = result["op"]["start"]
    pins = {(job, s): starts[j, s] for j, job in enumerate("abc") for s in range(3) if starts[j, s] < before}
    again = model.solve(fixed={"op": pins}, seed=1, max_evaluations=3000)
    assert (again.feasible, again.objective) == (True, 206)


def test_a_move_in_python_sees_and_sets_the_ends():
    def longer(values, steps, temperature, rng):
        assert set(values) == set(steps) == {"u"}
        return {"u": {"start": values["u"]["start"], "end": values["u"]["end"] + 1}}

    model = ma.parse("var u: task(2..9) start 0\nmaximize u.end")
    result = model.solve(method=ma.Auto(moves=[longer]), max_evaluations=200, seed=1)
    assert result["u"]["end"] - result["u"]["start"] == 9


@pytest.mark.parametrize(
    ("task", "value", "end", "broken"),
    [
        ("task(2..5)", 1, 3, []),
        ("task(2..<6)", {"start": 1, "end": 6}, 6, []),
        ("task(d[mode]..)", 1, 5, []),
        ("task(d[mode]..)", {"start": 1, "end": 4}, 4, ["u.duration"]),
        ("task(1..d[mode])", {"start": 1, "end": 6}, 6, ["u.duration"]),
        ("task(d[mode]..3)", 1, 4, ["u.work", "u.duration"]),
        ("task(3..4, pause=shut)", 1, 6, []),
        ("task(3..4, pause=shut)", {"start": 1, "end": 5}, 5, ["u.duration"]),
        ("task(3..4, pause=shut)", {"start": 1, "end": 7}, 7, []),
        ("task(3..4, pause=shut)", {"start": 1, "end": 8}, 8, ["u.duration"]),
        ("task(1.., avoid=shut)", {"start": 1, "end": 4}, 4, ["u.avoid"]),
        ("task(1..) in 1..3", {"start": 1, "end": 4}, 4, ["u.window"]),
        ("task(1..) in 1..", {"start": 1, "end": 400}, 400, []),
    ],
)
def test_what_a_value_means(task, value, end, broken):
    """A bare start takes the least duration, and the printed model means the same."""
    model = ma.parse(f"{HEAD}var u: {task}")
    for each in (model, ma.parse(model.to_text())):
        result = each.evaluate({"mode": 1, "u": value})
        assert (result["u"]["end"], [fault.rule for fault in result.violations]) == (end, broken)


def test_a_least_duration_may_follow_from_an_earlier_one():
    model = ma.parse(f"{HEAD}var u: task(d[mode]..)\nvar v: task(2 * u.duration..)")
    assert model.evaluate({"mode": 1, "u": 0, "v": 1})["v"]["end"] == 9


@pytest.mark.parametrize(
    ("window", "start"),
    [
        ("in 2.. start 7", 7),
        ("in -9.. start -7", -7),
        ("in 2..start start 3", 3),
        ("in 2 .. start start 3", 3),
    ],
)
def test_a_start_may_follow_an_open_window(window, start):
    model = ma.parse(f"param start: int = 9\nvar u: task(3..) {window}")
    for each in (model, ma.parse(model.to_text())):
        assert each.solve(max_evaluations=1)["u"] == {"start": start, "end": start + 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("var u: task(5..3)", "at least 5 and at most 3"),
        ("var u: task(3..<3)", "at least 3 and at most 2"),
        ("var u: task(-1..)", "cannot be negative"),
        ("var u: task(1..2.5)", "whole number"),
        ("var u: task(5..) in 2..6", "does not fit its window"),
        ("var u: task(3..<)", "only a task's duration and window"),
        ("var u: task(max(3.., 4))", "only a task's duration and window"),
        ("var u[0..]: task(3)", "only a task's duration and window"),
        ("var x: int in 0..", "only a task's duration and window"),
        ("set Day = 0..", "only a task's duration and window"),
        ("minimize sum(k for k in 0.. if k < 3)", "only a task's duration and window"),
        ("require mode in 1..", "only a task's duration and window"),
    ],
)
def test_faults_name_their_place_and_cause(text, message):
    with pytest.raises(ma.ModelError, match=message) as fault:
        ma.parse(HEAD + text)
    assert fault.value.place.line == 5


@pytest.mark.parametrize(("end", "message"), [(2, "cannot end before 3"), (7, "cannot end after 6")])
def test_an_end_outside_the_range_is_refused(end, message):
    with pytest.raises(ma.ModelError, match=f"'u' starts at 1, so it {message}"):
        ma.parse("var u: task(2..5)").evaluate({"u": {"start": 1, "end": end}})


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("var u: task(2..) in 5..900\nmaximize u.duration", 895),
        ("var u: task(2..700)\nmaximize u.duration", 700),
        ("var u: task(2..7000, pause=shut)\nmaximize u.duration", 7004),
        ("var u: task(2..)\nminimize u.duration", 2),
        ("var u: task(2.., avoid=shut) in 0..14\nmaximize u.duration", 5),
        ("var u: task(2..)\nrequire u.end >= 50\nminimize u.duration", 2),
        ("var u[3]: task(1..)\nrequire [k in 0..2]: u[k].duration >= 100\nrequire no_overlap(u)\n"
         "minimize max(u[k].end for k in 0..2)", 300),
        ("var u[2]: task(1..6)\nrequire cumulative((u[k], 12 // u[k].duration) for k in 0..1) <= 5\n"
         "minimize max(u[k].end for k in 0..1)", 5),
        ("var u: task(1..9)\nvar v: task(10 - u.duration)\nminimize max(u.end, v.end)", 5),
        ("var u: task(3, pause=shut)\nrequire u.end >= 12\nminimize u.start", 8),
        ("var least: int in 0..9\nvar u: task(least..)\nminimize u.end - 2 * least", -9),
    ],
)  # fmt: skip
def test_the_search_finds_where_a_longer_duration_pays(text, best):
    result = ma.parse(HEAD + text).solve(max_evaluations=30_000, seed=1)
    assert (result.feasible, result.objective) == (True, best)


@pytest.mark.parametrize("method", ["gsa", "tsallis", "optim_sa", "asa", "chaos"])
def test_the_published_methods_search_them(shop, method):
    assert shop[0].solve(method=method, max_evaluations=5000, seed=1).feasible


@pytest.mark.parametrize("most", [math.inf, 30])
@pytest.mark.parametrize("has_modes", [False, True])
def test_single_tasks_are_grouped_with_their_durations(most, has_modes):
    """The first machine must be blocked, since the middle one is slower and both run without a gap."""
    m = ma.Model()
    saved = m.integer("saved", 0, 1, shape=8) if has_modes else [0] * 8
    first = [m.task(f"first{k}", 3 - saved[k], max_duration=most) for k in range(8)]
    second = [m.task(f"second{k}", 5) for k in range(8)]
    for before, after in zip(first, second, strict=True):
        m.require(before.end == after.start)
    m.require(ma.no_overlap(first))
    m.require(ma.no_overlap(second))
    m.minimize(sum(task.end for task in second))
    schedule = compile_problem(m.problem).schedule
    assert (len(schedule.variables), schedule.arcs.to_end.sum(), schedule.waiting_pays) == (2, 8, False)
    result = m.solve(seed=1, max_evaluations=20_000)
    assert result.objective == 8 * (3 - has_modes) + 5 * 36
    assert ma.parse(m.to_text()).evaluate(result).objective == result.objective


def test_the_builder_takes_a_most_for_each_task():
    m = ma.Model()
    work = m.task("work", 1, max_duration=np.array([4, 6]), deadline=9)
    m.require(ma.no_overlap(work))
    m.maximize(work.duration @ [3, 1])
    assert m.solve(seed=1, max_evaluations=5000).objective == 17
    with pytest.raises(ma.ModelError, match="at least 3 and at most 2"):
        m.task("other", 3, max_duration=2)
    with pytest.raises(ma.ModelError, match="cannot hold ends"):
        m.task("other", 3, max_duration=5, start={"start": 1, "end": 5})
    assert list(m.evaluate({"work": [0, 1]}).values) == ["work"]


def test_presolve_keeps_the_limits_up_to_date():
    """Flags become one choice per task, and the two shops are searched apart."""
    text = "param d[6, 2]: int = [[3, 5], [4, 2], [6, 6], [1, 9], [7, 2], [2, 2]]\n"
    for own in "uv":
        text += f"""
            var {own}_on[6, 2]: bool
            require [k in 0..5]: sum({own}_on[k, m] for m in 0..1) == 1
            let {own}_least[k in 0..5] = sum(d[k, m] * {own}_on[k, m] for m in 0..1)
            var {own}[k in 0..5]: task({own}_least[k]..{own}_least[k] + 2)
            require [m in 0..1]: no_overlap({own}[k] for k in 0..5 if {own}_on[k, m])
            require {own}[3].end == {own}[0].start + 1
        """
    model = ma.parse(text + "minimize max(u[k].end for k in 0..5) + max(v[k].end for k in 0..5)")
    result = model.solve(seed=1, max_evaluations=60_000, target=18)
    assert {"one-hot choices", "independent parts"} <= {entry.name for entry in result.strategy if entry.used}
    assert (result.feasible, result.objective) == (True, 18)


def test_a_mode_without_a_duration_is_never_tried():
    text = "param d[40, 3]: int = na\nvar on[40]: 0..2\nvar u[k in 0..<40]: task(d[k, on[k]]..)\n"
    work = np.where(np.arange(40)[:, None] % 3 == np.arange(3), 5, None)
    model = ma.parse(f"{text}minimize sum(u[k].end for k in 0..<40)", {"d": work.tolist()})
    assert model.solve(seed=1, max_evaluations=2).feasible
