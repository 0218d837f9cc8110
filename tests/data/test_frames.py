"""pandas objects as data."""

import numpy as np
import pandas as pd
import pytest

from mixanneal import ModelError

MODEL = "set Staff = {Ann, Bo}\nset Day = 1..2\nparam wish[Staff, Day] = 9"
LONG = pd.DataFrame({"Day": [2, 1, 1, 2], "Staff": ["Bo", "Bo", "Ann", "Ann"], "wish": [4, 3, 1, np.nan]})
GRID = LONG.pivot(index="Staff", columns="Day", values="wish")


@pytest.mark.parametrize(
    "data",
    [
        LONG,
        LONG.convert_dtypes(),
        LONG.dropna().iloc[::-1],
        LONG.set_index("Staff"),
        LONG.set_index("Staff", drop=False),
        {"any name": LONG},
        {"wish": GRID},
        {"wish": GRID.T},
        {"wish": GRID.reset_index()},
        {"wish": GRID.rename_axis(index=None, columns=None)},
        {"wish": pd.DataFrame(GRID.to_numpy())},
        {"wish": LONG.set_index(["Day", "Staff"])["wish"]},
        {"wish": GRID.stack().rename_axis([None, None])},
    ],
)
def test_frames_and_series_go_by_their_labels(bound, data):
    """Their order need not be the sets', and a missing value leaves the cell to the default."""
    assert bound(MODEL, data)["wish"] == [[1, 9], [3, 4]]


def test_columns_serve_as_lists(bound):
    """A column whose rows are merely numbered has no labels to go by."""
    frame = pd.DataFrame({"name": ["b", "a"], "kg": [2.0, 1.0]})
    assert bound("set S\nparam w[S]: int", {"S": frame["name"], "w": frame["kg"]}) == {
        "S": ["b", "a"],
        "w": [2, 1],
    }


def test_a_fault_names_the_row_as_iloc_counts(bound):
    """A DataFrame has no column letters."""
    with pytest.raises(ModelError, match="in the DataFrame, row 2, column 'Staff': 'Anne' is not in Staff"):
        bound(MODEL, LONG.replace("Ann", "Anne"))
