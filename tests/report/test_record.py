"""The saved form of a result."""

import json
import math
import pickle
from dataclasses import astuple, fields, replace
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest

import mixanneal as ma
from mixanneal.runtime import result as searched

VERSION_1 = Path(__file__).parent / "fixtures" / "version_1.json"


def typed(value):
    """Something that compares equal only if types, shapes and NaNs do too."""
    if isinstance(value, np.ndarray):
        return value.dtype.kind, value.shape, repr(value.tolist())
    if isinstance(value, dict):
        return {key: typed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value), [typed(item) for item in value]
    return typed(astuple(value)) if hasattr(value, "__dataclass_fields__") else repr(value)


def whole(result):
    return {field.name: typed(getattr(result, field.name)) for field in fields(searched.Result)}


def reloaded(result):
    result.save("result.json")
    json.loads(Path("result.json").read_text(encoding="utf-8"), parse_constant=pytest.fail)
    return ma.load_result("result.json")


def test_every_field_comes_back(result):
    """Broken rules with their sides and sources among them, and the labels."""
    loaded = reloaded(result)
    assert not loaded.feasible
    assert whole(loaded) == whole(result)
    assert loaded.to_frame().equals(result.to_frame())


@pytest.mark.parametrize(
    "method", [ma.Auto(), ma.OptimSA(trace=True), ma.ASA(trace=True)], ids=lambda m: m.name
)
def test_a_search_comes_back_with_its_trace_and_details(method):
    """A function's result also keeps SciPy's names."""
    result = ma.maximize(lambda x: -(x @ x), [(-1, 2)] * 2, method=method, seed=1, max_evaluations=500)
    loaded = reloaded(result)
    assert whole(loaded) == whole(result)
    assert (loaded.fun, loaded.message) == (result.fun, result.message)


def test_what_json_lacks_comes_back(result):
    """Any method may put such things in its details."""
    details = {
        "a": np.array([[math.inf, math.nan], [-math.inf, 1]]),
        "b": (1, [-math.inf]),
        "c": {(1, "x"): np.zeros((0, 3))},
    }
    result = replace(result, details=details)
    assert whole(reloaded(result)) == whole(result)


def test_version_1_opens_whole():
    """The fixture is what users have on their disks. Never write it anew: add one for a new version."""
    result = ma.load_result(VERSION_1)
    assert (result.feasible, result.objectives, result.stop) == (False, (3, 0.5), ma.Stop.MAX_EVALUATIONS)
    assert (result.evaluations, result.seconds, result.seed, result.method) == (40, 0.25, 2**63, "auto")
    assert typed(result.values) == typed(
        {
            "duty": np.array([["off", "day"], ["day", "day"]]),
            "on": np.array([True, False]),
            "order": np.array(["007", "Zoë"]),
            "rate": 2.5,
            "size": 4,
            "job": {"start": np.array([0, 1]), "end": np.array([2, 3])},
        }
    )
    assert [astuple(each) for each in result.violations + result.penalties] == [
        ("small", (), 1, (4, "<=", 3), "plan.anneal:9: require small: size <= 3"),
        (
            "rest",
            ("007",),
            2,
            ("day", "==", "off"),
            "plan.anneal:10: prefer rest[w in Who] weight 2: duty[w, 1] == off",
        ),
    ]
    assert typed(result.trace) == typed(
        {"evaluations": np.array([1.0, 40]), "best": np.array([math.nan, math.inf])}
    )
    assert typed(result.details) == typed({"pair": (1, -math.inf), "by": {1: "a"}})
    assert result.to_frame("duty").to_numpy().tolist()[1] == ["Zoë", 2, "day"]
    stored, again = json.loads(VERSION_1.read_text(encoding="utf-8")), json.loads(_text(result))
    assert {key: again[key] for key in stored} == stored


def _text(result):
    result.save("again.json")
    return Path("again.json").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "(?s)format version 2.*upgrade"),
        ({"format": "other"}, "not a saved result"),
        ({"model": {}}, "damaged result: the key 'sets' is missing"),
        ({"feasible": "no"}, "damaged result"),
        ({"values": {"duty": [["off"]]}}, "damaged result"),
        ({"values": {"duty": [["off", None], ["day", "day"]]}}, "not every cell of 'duty'"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(change, message):
    """Half a result could pass an infeasible plan off as feasible."""
    Path("bad.json").write_text(json.dumps(json.loads(VERSION_1.read_text(encoding="utf-8")) | change))
    with pytest.raises(ma.ModelError, match=message):
        ma.load_result("bad.json")


def test_keys_from_a_later_release_are_passed_over():
    """Adding one needs no new version."""
    record = json.loads(VERSION_1.read_text(encoding="utf-8")) | {"bound": 1}
    record["violations"][0]["advice"] = "none"
    Path("later.json").write_text(json.dumps(record))
    assert whole(ma.load_result("later.json")) == whole(ma.load_result(VERSION_1))


def test_a_result_pickles_without_its_functions():
    """It has to travel back from other processes, with its labels."""
    model = ma.parse("extern f\nvar x[{a, b}]: bool\nminimize f(x[a])", functions={"f": lambda x: x})
    for result in (model.evaluate({"x": True}), ma.minimize(lambda x: x[0], [(0, 1)], max_evaluations=9)):
        assert pickle.loads(pickle.dumps(result)).to_frame().equals(result.to_frame())


def places_in(value, at=()):
    parts = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, part in parts:
        yield (*at, key)
        yield from places_in(part, (*at, key))


@pytest.mark.parametrize("wrong", ["text", math.inf, None, [], {"a": 1}])
def test_a_result_with_any_part_replaced_is_refused_or_usable(wrong):
    """Damage that gets past the reader would fail later, with an error that does not name the file."""
    text, refused = VERSION_1.read_text(encoding="utf-8"), 0
    for *outer, last in places_in(json.loads(text)):
        record = json.loads(text)
        reduce(getitem, outer, record)[last] = wrong
        Path("changed.json").write_text(json.dumps(record))
        try:
            result = ma.load_result("changed.json")
        except ma.ModelError:
            refused += 1
            continue
        assert str(result)
        result.save("again.json")
        result.save("again.csv")
    assert refused > 50
