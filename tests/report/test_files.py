"""Tables that are written, edited and read back."""

import csv
import json
import os
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import mixanneal as ma

ROSTER = (
    "set Who\nvar duty[Who, 1..2]: {day, off}\nvar pay[Who]: real in 0..9\nminimize sum(pay[w] for w in Who)"
)


def assert_same_values(first, second):
    np.testing.assert_equal(first.values, second.values)


@pytest.fixture
def roster():
    model = ma.parse(ROSTER, {"Who": ["007", "Zoë"]})
    return model, model.evaluate({"duty": "off", "pay": [1.5, 2]})


@pytest.mark.parametrize("file", ["out.json", "out.csv", "out.xlsx", "duty.CSV"])
def test_what_is_written_reads_back_exactly(model, result, file):
    """To the last digit, and whatever the labels are."""
    result.save(file)
    assert_same_values(model.evaluate(file), result)


@pytest.mark.parametrize(
    "declarations",
    [
        "var x, X: int in 0..9 start 3",
        "set Shift = {a, b}\nvar shift[Shift, Shift]: Shift start b",
        "var index[2, 3], value[2, 3], variable[2, 3]: bool start true",
        "var summary[2, 2], Summary[2, 2], values[2, 2]: int in 0..9 start 3",
        "set value = {a}\nvar position: permutation of 2..4 start [3, 4, 2]\nvar y[value]: bool start true",
        f"var {'long' * 9}[2, 2]: {{0.5, 1.25}} start 1.25",
        "var t[2, 2]: task(1) start 3\nvar u: task(2) start 1",
        "var x[0]: bool start true\nvar y[1]: bool start true",
        "set S = {total, Notes}\nvar x[S, S]: int in 0..9 start 2",
    ],
)
@pytest.mark.parametrize("file", ["out.csv", "out.xlsx"])
def test_no_name_clashes_with_a_heading_or_a_sheet(declarations, file):
    """The layouts use words of their own, and a sheet's title has limits."""
    model = ma.parse(declarations)
    given = {}
    for variable in model.problem.variables:
        labels = np.array(model.problem.labels or [0])
        given[variable.name] = labels[variable.start] if variable.kind.value == "label" else variable.start
    result = model.evaluate(given)
    result.save(file)
    assert_same_values(model.evaluate(file), result)


def test_a_frame_has_labels_and_reads_back(model, result):
    """One variable gets a column of its own; several shapes go below one another."""
    assert result.to_frame("job").to_dict("list") == {"Day": [1, 2], "job.start": [0, 1], "job.end": [2, 3]}
    assert result.to_frame("on")["on"].dtype == bool
    assert set(map(type, result.to_frame("job", "third")["Day"])) == {int, type(None)}
    assert_same_values(model.evaluate(result.to_frame()), result)


def test_no_label_becomes_a_formula(result):
    """Whoever opens the file would run it."""
    result.save("out.csv")
    result.save("out.xlsx")
    with open("out.csv", encoding="utf-8-sig", newline="") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert {"'=1+1", "'-"} <= cells
    assert "=1+1" not in cells
    book = openpyxl.load_workbook("out.xlsx")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert [cell.value for cell in book["duty"]["A"]][1:5] == ["007", "NA", "Café", "=1+1"]
    assert book["Summary"]["A1"].value == "Not feasible"
    assert [cell.value for cell in book["Broken rules"][3]][:4] == ["crew", None, 1, "3 is more than 2"]


def test_an_edited_workbook_reads_back(roster):
    """A changed cell is scored, a cleared one is left to the search, and a wrong one is pointed at."""
    model, result = roster
    result.save("out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    book["duty"]["B2"], book["duty"]["D1"], book["duty"]["D3"] = "Day ", "Notes", "ask her"
    book.save("out.xlsx")
    assert model.evaluate("out.xlsx")["duty"].tolist() == [["day", "off"], ["off", "off"]]
    book["pay"]["B2"] = None
    book.save("out.xlsx")
    assert model.solve(fixed="out.xlsx", seed=1, max_evaluations=500)["pay"].tolist() == pytest.approx([0, 2])
    book["pay"]["B2"] = 12
    book.save("out.xlsx")
    with pytest.raises(
        ma.ModelError, match=r"sheet 'pay', row 2, column B: 'pay\[007\]' must be in 0.0..9.0"
    ):
        model.evaluate("out.xlsx")


def test_a_csv_that_a_spreadsheet_saved_again_reads_back(roster):
    """It comes back sorted, with semicolons and decimal commas, in a code page, and with 007 as 7."""
    model, result = roster
    result.save("out.csv")
    header, *rows = Path("out.csv").read_text(encoding="utf-8-sig").splitlines()
    text = "\r\n".join([header, *sorted(rows, reverse=True)]).replace(",", ";").replace(".", ",")
    Path("out.csv").write_bytes(text.replace("007", "7").encode("cp1252"))
    assert_same_values(model.evaluate("out.csv"), result)


def test_a_result_follows_its_labels_into_changed_data(roster):
    """By position, one person would silently get another's values."""
    _, result = roster
    result.save("out.json")
    changed = ma.parse(ROSTER, {"Who": ["Zoë", "007"]})
    for source in (result, "out.json"):
        assert changed.evaluate(source)["pay"].tolist() == [2, 1.5]


def test_a_cell_that_is_cleared_in_saved_json_is_left_to_the_search():
    """As an array of bools, null would come back as false."""
    text = "set S\nvar on[S], spare[S]: bool\nmaximize count(on[s] for s in S)"
    ma.parse(text, {"S": ["a", "b"]}).evaluate({"on": False, "spare": False}).save("out.json")
    record = json.loads(Path("out.json").read_text())
    Path("out.json").write_text(json.dumps(record | {"values": {"on": [None, False]}}))
    assert ma.parse(text, {"S": ["b", "a"]}).solve(fixed="out.json", seed=1)["on"].tolist() == [False, True]


def test_a_failed_write_leaves_the_old_file(result, monkeypatch):
    """And no draft beside it."""

    def full(_):
        raise OSError(28, "No space left on device")

    Path("out.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ma.ModelError, match=r"cannot write 'out\.csv': No space"):
        result.save("out.csv")
    assert (os.listdir(), Path("out.csv").read_text()) == (["out.csv"], "old")


@pytest.mark.parametrize(
    ("library", "use", "extra"),
    [
        ("xlsxwriter", lambda result: result.save("out.xlsx"), "excel"),
        ("matplotlib", lambda result: result.save("out.html"), "report"),
        ("matplotlib", lambda result: result.plot("grid"), "plot"),
        ("pandas", lambda result: result.to_frame(), "pandas"),
    ],
)
def test_a_missing_extra_gives_its_command(result, monkeypatch, library, use, extra):
    """One install must be enough for what the user asked for."""
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ImportError, match=rf'pip install "mixanneal\[{extra}\]"'):
        use(result)
