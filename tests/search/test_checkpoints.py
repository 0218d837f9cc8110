"""Searches that are stopped in every way, and checkpoints that must not be trusted."""

import errno
import json
import os
import random
import shutil
import subprocess
import sys
import threading
from dataclasses import replace
from itertools import count
from pathlib import Path

import killed_runs
import numpy as np
import pytest
from kinds_of_search import outcome, rugged, solver

import mixanneal as ma
from mixanneal.runtime import synchroniser
from mixanneal.runtime.checkpoints import checkpoint, file

PICNIC = """
set Item = {bread, cheese, wine, melon, cake}
param weight[Item]: int = [3, 4, 7, 9, 2]
param joy[Item] = [2.5, 6, 7.25, 5, 4]
var take[Item]: bool
var first: Item
var ice: real in 0.1..10 log
var order: permutation of Item
var lunch: task(3) in 10..20
require room: sum(weight[i] * take[i] for i in Item) + ice <= 15
maximize sum(joy[i] * take[i] for i in Item) + joy[first] + joy[order[0]] + log(ice) - lunch.start
"""
ITEMS = ["bread", "cheese", "wine", "melon", "cake"]
BOX = [(-4, 5)] * 4


@pytest.fixture(scope="module")
def picnic():
    return ma.parse(PICNIC)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("killed")
    subprocess.run([sys.executable, killed_runs.__file__, folder], check=True, timeout=600)
    return folder


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
@pytest.mark.parametrize("name", killed_runs.SEARCHES)
def test_a_search_killed_at_random_moments_ends_as_the_unbroken_one(killed, name, monkeypatch):
    monkeypatch.setattr(synchroniser, "LEAST_SECONDS", killed_runs.BETWEEN_SYNC_POINTS)
    kind, arguments = killed_runs.SEARCHES[name]
    solve = solver(kind)
    assert "0 run/random" in file.read(killed / name).arrays
    resumed = solve(checkpoint=killed / name, **arguments)  # which takes the seed from the file
    assert outcome(resumed) == outcome(solve(seed=5, **arguments))
    assert not list(killed.glob(f".{name}.*"))


@pytest.mark.parametrize("method", ["auto", "asa", "gsa"])
def test_a_cancelled_search_resumes_without_repeating_its_calls(method, path):
    cancel, calls = threading.Event(), count(1)

    def cancelling(x):
        if next(calls) == 1500:
            cancel.set()
            threading.Event().wait(0.03)  # so that the chain looks up at once
        return rugged(x)

    arguments = {"method": method, "seed": 3, "max_evaluations": 2500}
    first = ma.minimize(cancelling, BOX, checkpoint=path, cancel=cancel, **arguments)
    resumed = ma.minimize(cancelling, BOX, checkpoint=path, **arguments)
    assert (first.stop, first.evaluations < 2500) == ("cancelled", True)
    assert outcome(resumed) == outcome(ma.minimize(rugged, BOX, **arguments))
    assert next(calls) - 1 == 2501  # one call recognises the function


@pytest.mark.parametrize("failure", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_leaves_a_checkpoint_with_the_best_so_far(failure, path):
    values = []

    def failing(x):
        if len(values) == 700:
            raise failure
        values.append(rugged(x))
        return values[-1]

    with pytest.raises(failure):
        ma.minimize(failing, BOX, seed=3, max_evaluations=1000, checkpoint=path)
    assert file.read(path).record.objectives == [min(values)]
    resumed = ma.minimize(rugged, BOX, seed=3, max_evaluations=1000, checkpoint=path)
    assert outcome(resumed) == outcome(ma.minimize(rugged, BOX, seed=3, max_evaluations=1000))


@pytest.mark.parametrize(
    "limit", [{"max_evaluations": 3000}, {"target": 12}, {"method": "optim_sa", "fixed": {"order": ITEMS}}]
)
def test_a_finished_search_gives_its_result_again(picnic, path, limit):
    first = picnic.solve(seed=1, workers=2, checkpoint=path, **limit)
    assert outcome(picnic.solve(seed=1, workers=2, checkpoint=path, **limit)) == outcome(first)


@pytest.mark.parametrize("change", [{"max_evaluations": 130}, {"seed": 9}, {"workers": 3}, {"method": "asa"}])
def test_another_call_goes_on_from_the_best_point_within_one_budget(path, change):
    solve, call = solver("thomson"), {"seed": 1, "max_evaluations": 120}
    first = solve(checkpoint=path, **call)
    second = solve(checkpoint=path, **call | change)
    assert second.objective <= first.objective
    assert second.evaluations == (call | change)["max_evaluations"]


def test_a_spent_time_limit_is_granted_again(path):
    first = ma.minimize(rugged, BOX, time_limit=0.05, checkpoint=path)
    second = ma.minimize(rugged, BOX, time_limit=0.05, checkpoint=path)
    assert (second.stop, second.seed) == ("time_limit", first.seed)
    assert second.evaluations > first.evaluations
    assert second.fun <= first.fun


def test_an_interrupted_search_gets_what_is_left_of_its_time(picnic, path):
    picnic.solve(time_limit=10_000, checkpoint=path, callback=lambda _: True)
    contents = file.read(path)
    file.write(path, replace(contents, exact=contents.exact | {"clock": 9_999.95}))
    assert picnic.solve(time_limit=10_000, checkpoint=path).stop == "time_limit"


def test_a_checkpoint_of_the_first_release_still_opens(picnic, path):
    """The file is never to be made again: users hold others like it."""
    shutil.copy(Path(__file__).with_name("first_release.checkpoint"), path)
    record = file.read(path).record
    result = picnic.solve(checkpoint=path, max_evaluations=record.evaluations)
    assert (result.seed, result.evaluations) == (4, 40)
    assert result["order"].tolist() == record.values["order"]
    assert result.objective == pytest.approx(record.objectives[0])
    assert picnic.solve(checkpoint=path, max_evaluations=5000).objective > result.objective


@pytest.mark.parametrize("same_build", [True, False])
@pytest.mark.parametrize(("old", "new"), [("7.25", "7.5"), ("- lunch", "- 2 * lunch"), ("ice", "snow")])
def test_a_checkpoint_of_another_model_or_other_data_is_refused(
    picnic, path, old, new, same_build, monkeypatch
):
    picnic.solve(seed=1, max_evaluations=100, checkpoint=path)
    saved = path.read_bytes()
    if not same_build:
        monkeypatch.setattr(checkpoint, "build", lambda: "later")
    with pytest.raises(ma.ModelError, match=r"run\.checkpoint' belongs to another model"):
        ma.parse(PICNIC.replace(old, new)).solve(seed=1, max_evaluations=100, checkpoint=path)
    assert path.read_bytes() == saved


def test_comments_and_layout_do_not_make_another_model(picnic, path):
    first = picnic.solve(seed=1, max_evaluations=100, checkpoint=path)
    reworded = ma.parse("# For Sunday\n" + PICNIC.replace("room: ", ""))
    assert outcome(reworded.solve(seed=1, max_evaluations=100, checkpoint=path)) == outcome(first)


def test_a_function_is_known_by_its_value_unless_it_is_noisy(path):
    ma.minimize(rugged, BOX, max_evaluations=50, checkpoint=path)
    with pytest.raises(ma.ModelError, match="another model"):
        ma.minimize(lambda x: rugged(x) + 1, BOX, max_evaluations=50, checkpoint=path)
    noise = np.random.default_rng(0)
    assert (
        ma.minimize(lambda x: rugged(x) + noise.normal(), BOX, max_evaluations=60, checkpoint=path).nfev == 60
    )


def test_any_damage_is_refused_and_left_untouched(picnic, path):
    picnic.solve(seed=1, max_evaluations=100, checkpoint=path)
    whole, draws = path.read_bytes(), random.Random(1)
    places = [*range(0, 100, 3), *draws.sample(range(len(whole)), 20), len(whole) - 1]
    flipped = [whole[:at] + bytes([whole[at] ^ 1 << draws.randrange(8)]) + whole[at + 1 :] for at in places]
    for damaged in [*flipped, *(whole[:at] for at in places), whole + b"\0", b"\x80\x04pickle"]:
        path.write_bytes(damaged)
        with pytest.raises(ma.ModelError, match=r"run\.checkpoint' (is damaged|has format)"):
            picnic.solve(seed=1, max_evaluations=100, checkpoint=path)
        assert path.read_bytes() == damaged


@pytest.mark.parametrize(
    "edit",
    [
        lambda saved: saved.record.values.update(order=["wine"] * 5),
        lambda saved: saved.record.values.pop("ice"),
        lambda saved: saved.record.objectives.append("many"),
        lambda saved: saved.exact.update(clock=None),
        lambda saved: saved.arrays.update({"0 run/best": b""}),
        lambda saved: saved.arrays.update({"7 run/best": b""}),
        lambda saved: saved.arrays.update({"0 evaluator/point": np.full(13, 1e9).tobytes()}),
    ],
)
def test_contents_are_checked_even_under_a_right_digest(picnic, path, edit):
    picnic.solve(seed=1, max_evaluations=100, checkpoint=path)
    saved = file.read(path)
    edit(saved)
    file.write(path, saved)
    with pytest.raises(ma.ModelError, match=r"run\.checkpoint"):
        picnic.solve(seed=1, max_evaluations=100, checkpoint=path)


def test_a_later_format_asks_for_an_upgrade(picnic, path):
    path.write_text("mixanneal checkpoint 2 whatever\n" + json.dumps({}))
    with pytest.raises(ma.ModelError, match="upgrade mixanneal"):
        picnic.solve(checkpoint=path)


def test_a_full_disk_warns_and_spares_the_search_and_the_last_checkpoint(picnic, path, monkeypatch, caplog):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    picnic.solve(seed=1, max_evaluations=100, checkpoint=path)
    saved = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(RuntimeWarning, match=r"run\.checkpoint': No space left"):
        assert picnic.solve(seed=1, max_evaluations=5000, checkpoint=path).evaluations == 5000
    assert picnic.solve(seed=1, max_evaluations=5000, checkpoint=path).feasible  # here warnings are errors
    assert "No space left" in caplog.text
    assert (path.read_bytes(), list(path.parent.iterdir())) == (saved, [path])


def test_a_place_that_cannot_hold_a_checkpoint_is_refused_at_once(picnic, tmp_path):
    with pytest.raises(ValueError, match="must be a plain file"):
        picnic.solve(checkpoint=tmp_path)
    with pytest.raises(ValueError, match="does not exist"):
        picnic.solve(checkpoint=tmp_path / "absent" / "run")
    with pytest.raises(TypeError, match="must be the path"):
        picnic.solve(checkpoint=True)


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_checkpoint_keeps_its_mode(tmp_path, mode):
    """It holds a plan, which its owner may have hidden from others or shared with a group."""
    path, model = tmp_path / "run", ma.parse("var x: 0..9\nmaximize x")
    model.solve(max_evaluations=100, checkpoint=path)
    path.chmod(mode)
    before = path.stat().st_mode, path.read_bytes()
    model.solve(max_evaluations=200, checkpoint=path)
    assert path.stat().st_mode == before[0]
    assert path.read_bytes() != before[1]
