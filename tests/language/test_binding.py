from pathlib import Path

import numpy as np
import pytest

from mixanneal.data.text import read_text
from mixanneal.language.reading import read_model
from mixanneal.problem.errors import ModelError

EXAMPLES = Path(__file__).parents[2] / "examples"


def params(text, **data):
    problem = read_model(text + "\nvar x: bool", data=data)
    return {param.name: param.values.tolist() for param in problem.params}


@pytest.mark.parametrize("model", sorted(EXAMPLES.glob("*.anneal")), ids=lambda path: path.stem)
def test_every_example_loads_with_its_data(model):
    data = [file for file in map(model.with_suffix, (".json", ".xlsx")) if file.exists()]
    assert read_model(read_text(model), model.name, data or None).variables


@pytest.mark.parametrize(
    "given",
    [
        [[1, 2], [3, 4]],
        np.array([[1.0, 2], [3, 4]]),
        {"b": [3, 4], "a": {"2": 2, "1": 1}},
        {("a", 1): 1, ("a", 2): 2, ("b", 1): 3, ("b", np.int8(2)): np.float32(4)},
    ],
)
def test_every_form_of_an_array_gives_the_same_cells(given):
    assert params("param w[{a, b}, 1..2]: int", w=given) == {"w": [[1, 2], [3, 4]]}


def test_data_is_copied():
    """A model must not change when its caller reuses an array."""
    given = np.ones(2)
    problem = read_model("param w[2]\nvar x: bool", data={"w": given})
    given[0] = 5
    assert problem.params[0].values.tolist() == [1, 1]


def test_large_integers_beside_reals_stay_exact():
    """NumPy would make doubles of this list."""
    assert params("param w[2]: int", w=[2**60 + 1, 2.0]) == {"w": [2**60 + 1, 2]}


def test_the_default_fills_what_the_data_leaves_out():
    assert params("param w[i in 0..<3] = 10 * i", w={1: 7})["w"] == [0, 7, 20]
    assert params("param w[3] = 5", w=[None, 1, float("nan")])["w"] == [5, 1, 5]


def test_na_in_a_default_is_an_undefined_cell():
    [param] = read_model("param w[3] = [1, na, na]\nvar x: bool", data={"w": {2: 3}}).params
    assert param.defined.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("param n: int\nparam w[2, n]", 3),
        ("param n: int\nset S = 1..n\nparam w[2, S]", 3),
        ("param n: int\nparam w[2, k in 0..n]", 2),
        ("param n: int = 9\nparam w[2, n] = 0", 3),
    ],
)
def test_sizes_follow_from_shapes(text, size):
    assert params(text, w=[[1, 2, 3], [4, 5, 6]])["n"] == size


def test_a_size_follows_from_a_default_list():
    assert params("param n: int\nparam w[n] = [4, 5]")["n"] == 2


def test_a_sparse_map_does_not_shrink_a_size():
    assert params("param n: int = 3\nparam w[n] = 0", w={0: 1})["w"] == [1, 0, 0]


def test_an_open_set_takes_the_keys_in_order_of_appearance():
    data = {"u": {"Bo": 1, "007": 2}, "v": {"Ann": 3}}
    problem = read_model("set P\nparam u[P], v[P] = 0\nvar x: P\nrequire x != Bo", data=data)
    assert problem.sets[0].labels == ("Bo", "007", "Ann")


def test_an_empty_subset_is_no_type_error():
    """An empty list does not say that it would hold labels."""
    text = "set P, Away\nvar x[P]: bool\nvar y: P\nforbid r[p in Away]: x[p] or y == p\nforbid y in Away"
    assert len(read_model(text, data={"P": ["a"], "Away": []}).rules) == 2


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"cots": [1, 2]}, "did you mean 'cost'"),
        ({"cost": [1, 2], "S": ["a"]}, "'S' is defined by the model"),
        ({"cost": [1, 2, 3]}, "'cost' has 3 values, but S has 2 members"),
        ({"cost": 1}, "a value for each of S"),
        ({"cost": [[1], [2]]}, "declared with 1 dimension"),
        ({"cost": [1, 2.5]}, r"'cost\[bolt\]' must be a whole number"),
        ({"cost": [1, "2"]}, "without quotes"),
        ({"cost": [1, float("inf")]}, "finite"),
        ({"cost": [1, 2**63]}, "64 bits"),
        ({"cost": [1, None]}, r"'cost\[bolt\]' has no value"),
        ({"cost": {"nut": 1, "blot": 2}}, "did you mean 'bolt'"),
        ({"cost": {"nut": 1, ("nut",): 2}}, "given twice"),
    ],
)
def test_bad_data_is_refused_by_cell(data, message):
    with pytest.raises(ModelError, match=message) as fault:
        read_model("set S = {nut, bolt}\nparam cost[S]: int\nvar x: bool", data=data)
    assert fault.value.cause.startswith("in the data: ")
