import numpy as np
import pytest

from mixanneal.language.reading import read_model
from mixanneal.problem.errors import ModelError
from mixanneal.problem.values import public_values, read_values

PROBLEM = read_model("""
set Shift = {early, late}
var shift[{ann, bo}, 1..2]: Shift
var n: int in 1..9 step 2
var depth: real in 0..1 step 0.1
var on: bool
var tour: permutation of {5, 7, 9}
""")
POINT = {"shift": [["late", "early"], ["early", "late"]], "n": 3, "depth": 0.3, "on": True, "tour": [9, 5, 7]}


def test_values_come_back_as_they_were_given():
    """A result must be usable as a start, with scalars that are plain Python."""
    given = read_values(PROBLEM, POINT, "start", complete=True)
    shown = public_values(PROBLEM, {name: cells.astype(float) for name, (cells, _) in given.items()})
    assert {name: np.asarray(value).tolist() for name, value in shown.items()} == POINT
    assert [type(shown[name]) for name in ("n", "depth", "on")] == [int, float, bool]
    assert read_values(PROBLEM, shown, "start")["shift"].cells.tolist() == [[1, 0], [0, 1]]


def test_a_map_gives_some_cells_by_member():
    given = read_values(PROBLEM, {"shift": {("bo", 1): "late"}, "tour": {2: 5}}, "fixed")
    assert given["shift"].mask.tolist() == [[False, False], [True, False]]
    assert given["tour"].cells.tolist() == [0, 0, 5]
    assert not given["n"].mask


def test_one_value_stands_for_a_row():
    given = read_values(PROBLEM, {"shift": {"ann": "late"}}, "fixed")["shift"]
    assert given.mask.tolist() == [[True, True], [False, False]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shfit": 1}, "did you mean 'shift'"),
        ({"shift": "lat"}, "did you mean 'late'"),
        ({"shift": {"ann": "late"}}, r"'shift\[bo, 1\]' has no value"),
        ({"n": 11}, r"must be in 1\.\.9"),
        ({"n": 4}, "steps of 2"),
        ({"n": 3.5}, "whole number"),
        ({"n": None}, "'n' has no value"),
        ({"depth": 0.35}, "steps of 0.1"),
        ({"on": 2}, "true or false"),
        ({"tour": [5, 5, 7]}, "holds 5 more than once"),
        ({"tour": [5, 6, 7]}, r"'tour\[1\]' must be in"),
    ],
)
def test_values_outside_the_domains_are_refused(change, message):
    """The kernel and generated code index arrays with these values."""
    with pytest.raises(ModelError, match=f"(?s)in start: .*{message}"):
        read_values(PROBLEM, POINT | change, "start", complete=True)
