"""Workbooks, written by another library than the one that reads them."""

import datetime
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from mixanneal import ModelError

MODEL = "set Staff\nset Day\nparam hours[Staff]: int\nparam wish[Staff, Day] = 0\nparam rate = 1"
MONDAY = datetime.date(2026, 3, 2)
SHEETS = {
    "Notes": [["Filled in by the ward"]],
    "People": [["Ward 7"], [], [None, "Staff", "Hours"], [None, "007", 30], [None, 12, "20"]],
    "Wish": [[None, MONDAY, MONDAY + datetime.timedelta(1)], ["007", None, 0.5], [12, 2]],
    "Settings": [["rate", 1.234]],
}


def test_each_sheet_is_a_table(bound, saved, caplog):
    """Numbers and dates serve as labels, and a sheet that is left out is named."""
    assert bound(MODEL, saved("ward.xlsx", SHEETS)) == {
        "Staff": ["007", "12"],
        "Day": ["2026-03-02", "2026-03-03"],
        "hours": [30, 20],
        "wish": [[0, 0.5], [2, 0]],
        "rate": 1.234,
    }
    assert "sheet 'Notes'" in caplog.text


def test_the_only_sheet_goes_by_the_name_of_its_file(bound, saved):
    """People name the file, and leave the sheet as Sheet1."""
    found = bound("set S\nparam d[S, S]", saved("d.xlsx", {"Sheet1": [[None, "a"], ["a", 3]]}))
    assert found["d"] == [[3]]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("#DIV/0!", "'wish' must be a number, but it is '#DIV/0!'"),
        ("=1+1", "the cell holds a formula that was never calculated"),
        ("1,234", "'1,234' could mean"),
        (MONDAY, "'wish' must be a number, but it is '2026-03-02'"),
    ],
)
def test_a_bad_cell_does_not_pass_for_an_empty_one(bound, saved, cell, message):
    """It would take the default without a word."""
    file = saved("ward.xlsx", SHEETS | {"Wish": [[None, "Mon"], ["007", 1], [12, cell]]})
    with pytest.raises(ModelError, match=f"in ward.xlsx, sheet 'Wish', row 3, column B: {message}"):
        bound(MODEL, file)


def test_a_misspelt_sheet_is_a_fault(bound, saved):
    """The param's default would hide it."""
    with pytest.raises(ModelError, match=r"(?s)sheet 'Wishh': .*did you mean 'wish'"):
        bound(MODEL, saved("ward.xlsx", {"People": SHEETS["People"], "Wishh": SHEETS["Wish"]}))


def test_a_workbook_that_unpacks_to_too_much_is_refused(bound, saved):
    """The archive's directory tells, before anything is unpacked."""
    with zipfile.ZipFile(saved("ward.xlsx", SHEETS), "a") as archive:
        archive.writestr("xl/more.xml", "")
        archive.getinfo("xl/more.xml").file_size = 3 << 30
    with pytest.raises(ModelError, match="unpacks to 3,221,"):
        bound(MODEL, "ward.xlsx")


def test_a_stray_cell_in_the_far_corner_is_refused(bound):
    """Laying out that sheet would take half a terabyte, and end the process."""
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "Staff", 1
    book.save("ward.xlsx")
    with pytest.raises(ModelError, match="stray cell"):
        bound(MODEL, "ward.xlsx")


@pytest.mark.parametrize("kept", [0, 2, 500, -30])
def test_a_file_that_was_cut_short_is_refused(bound, saved, kept):
    """Never with the traceback of a library."""
    file = Path(saved("ward.xlsx", SHEETS))
    file.write_bytes(file.read_bytes()[:kept])
    with pytest.raises(ModelError, match="not a workbook, or it is damaged"):
        bound(MODEL, file)


def test_a_directory_that_points_outside_the_file_is_refused(bound, saved):
    file = Path(saved("ward.xlsx", SHEETS))
    file.write_bytes(file.read_bytes()[1:])
    with pytest.raises(ModelError, match="not a workbook, or it is damaged"):
        bound(MODEL, file)


def test_a_missing_library_gives_the_command(bound, monkeypatch):
    """The extra's name cannot be guessed from the library's."""
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ImportError, match=r'pip install "mixanneal\[excel\]"'):
        bound(MODEL, "ward.xlsx")


def test_formatted_but_empty_rows_do_not_count_as_cells(bound, saved):
    """Some spreadsheets write the very last row of every sheet."""
    book = openpyxl.load_workbook(saved("ward.xlsx", SHEETS))
    for sheet in book:
        sheet["A1048576"].number_format = "0.0"
    book.save("ward.xlsx")
    assert bound(MODEL, "ward.xlsx")["hours"] == [30, 20]


def test_escaped_characters_are_decoded(bound):
    """A workbook stores a carriage return as _x000D_, which older releases of calamine leave in the label."""
    with xlsxwriter.Workbook("ward.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["Staff", "Ann\r\n", "Bo_x000D_"])
        sheet.write_formula(3, 0, '="Cy"&CHAR(13)', None, "Cy_x000D_")
    assert bound("set Staff", "ward.xlsx") == {"Staff": ["Ann", "Bo_x000D_", "Cy"]}
