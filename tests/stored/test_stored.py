"""What users stored with a release opens whole. Each folder was written by the commit that it is named after.

Never write these files anew: add a folder for a new release.
"""

import gzip
import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import mixanneal as ma

FOLDER = Path(__file__).with_name("aaa05c1")
OBJECTIVES = {
    "schedule": (200, 0),
    "roster": (6,),
    "permutation": (13,),
    "reals": (7.261129130068976,),
    "built": (41,),
}


@pytest.fixture(params=OBJECTIVES)
def name(request):
    return request.param


def unpickled(file):
    return pickle.loads((FOLDER / file).read_bytes())


def unpacked(name, folder):
    path = folder / "run"
    path.write_bytes(gzip.decompress((FOLDER / f"{name}.checkpoint.gz").read_bytes()))
    return path


def rebuilt():
    m = ma.Model()
    take = [m.boolean(f"take{k}") for k in range(12)]
    for k in range(11):
        m.require(take[k] + take[k + 1] <= 1)
    size = m.integer("size", 0, 3, shape=4)
    m.require(size.sum() <= 7)
    m.maximize(sum((k % 5 + 1) * t for k, t in enumerate(take)) + ma.table([0, 4, 5, 9])[size].sum())
    return m


def loaded(name):
    functions = {"fsum": math.fsum} if name == "reals" else None
    return rebuilt() if name == "built" else ma.load(FOLDER / f"{name}.anneal", functions=functions)


def test_a_pickled_model_is_the_model_that_its_source_states_today(name):
    old, new = unpickled(f"{name}.model.pickle"), loaded(name)
    assert old.to_text() == new.to_text()
    results = [model.solve(seed=1, max_evaluations=1500) for model in (old, new)]
    assert results[0].feasible
    np.testing.assert_equal(results[0].values, results[1].values)


@pytest.mark.parametrize("name", [*OBJECTIVES, "function"])
def test_a_pickled_result_holds_all_that_its_json_does(name, tmp_path):
    pickled, saved = unpickled(f"{name}.result.pickle"), ma.load_result(FOLDER / f"{name}.json")
    assert (type(pickled), repr(pickled)) == (type(saved), repr(saved))
    for part in ("values", "trace", "details", "penalties", "costs"):
        np.testing.assert_equal(getattr(pickled, part), getattr(saved, part))
    assert len(pickled.trace["best"]) > 10
    assert pickled.to_frame().equals(saved.to_frame())
    pickled.save(tmp_path / "again.json")
    assert repr(ma.load_result(tmp_path / "again.json")) == repr(saved)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_a_result_file_scores_as_it_did(name, suffix):
    result = loaded(name).evaluate(FOLDER / f"{name}.{suffix}")
    assert (result.feasible, result.objectives) == (True, pytest.approx(OBJECTIVES[name], rel=1e-12))


def test_a_checkpoint_gives_its_best_point_and_goes_on(name, tmp_path):
    saved, path = ma.load_result(FOLDER / f"{name}.json"), unpacked(name, tmp_path)
    result = loaded(name).solve(checkpoint=path, max_evaluations=saved.evaluations)
    assert (result.seed, result.evaluations) == (3, saved.evaluations)
    assert result.objectives == pytest.approx(OBJECTIVES[name], rel=1e-12)
    assert loaded(name).solve(checkpoint=path, max_evaluations=3000).evaluations > saved.evaluations


def test_a_functions_checkpoint_gives_its_best_point(tmp_path):
    call = {"integrality": [0, 1], "max_evaluations": 60, "checkpoint": unpacked("function", tmp_path)}
    result = ma.minimize(math.fsum, [(1, 2), (-3, 4)], **call)
    assert (result.seed, result.nfev, result.x.tolist()) == (3, 60, [1, -3])


def test_pickled_options_equal_todays():
    today = [ma.Auto(polish=False), ma.GSA(), ma.Tsallis(), ma.OptimSA(t0=5), ma.ASA(), ma.Chaos()]
    assert unpickled("methods.pickle") == today
