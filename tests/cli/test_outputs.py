"""Files that the commands write."""

import json
import shutil
import sys
from pathlib import Path

import openpyxl
import pytest

from mixanneal.api.model import Model
from mixanneal.api.result import Result
from mixanneal.problem.errors import ModelError

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_ward_goes_from_a_workbook_to_a_workbook_and_a_report(run):
    """And the workbook scores the same when it is read back."""
    for name in ("ward.anneal", "ward.xlsx"):
        shutil.copy(EXAMPLES / name, name)
    ward = "ward.anneal --data ward.xlsx --json"
    solved = run(
        f"solve {ward} --output plan.xlsx --report plan.html --seed 1 --workers 1 --max-evaluations 3e5"
    )
    checked = run(f"check {ward} --solution plan.xlsx")
    assert (solved.exit_code, checked.exit_code, checked.stderr) == (0, 0, "")
    assert json.loads(checked.stdout)["penalties"] == json.loads(solved.stdout)["penalties"]
    assert openpyxl.load_workbook("plan.xlsx")["shift"]["A3"].value == "Björn Lindqvist"
    assert "Björn Lindqvist" in Path("plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("file", ["out.json", "out.csv", "out.xlsx"])
def test_an_output_serves_as_a_start_and_as_fixed_values(run, file):
    """It may also be the file that the next result replaces."""
    run(f"solve picnic.anneal --set limit=7 --seed 1 --output {file}")
    for option in ("--fix", "--max-evaluations 1 --start"):
        line = f"solve picnic.anneal {option} {file} --output {file} --json"
        assert json.loads(run(line).stdout)["objective"] == 12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--output missing/plan.json", "there is no folder 'missing'"),
        ("--output picnic.anneal/plan.json", "there is no folder"),
        ("--output folder.csv", "it is not a file"),
        (f"--output {'x' * 300}.csv", "cannot write"),
        ("--output plan.txt", ".json, .csv, .xlsx"),
        ("--report plan.xlsx", "does not end in .html"),
        ("--data d.json --output ./d.json", "would destroy the input"),
        ("--data . --output d.json", "would destroy the input"),
        ("--output plan.xlsx", 'pip install "mixanneal[excel]"'),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_output_is_refused_before_the_search(run, monkeypatch, options, message):
    """The search may take an hour."""
    Path("folder.csv").mkdir()
    monkeypatch.setattr(Model, "solve", pytest.fail)
    monkeypatch.setitem(sys.modules, "xlsxwriter", None)
    outcome = run(f"solve picnic.anneal {options}", d_json="{}")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_a_write_that_fails_after_the_search_still_prints_the_result(run, monkeypatch):
    """The disk may have filled up meanwhile."""

    def full(*_):
        raise ModelError("no space")

    monkeypatch.setattr(Result, "save", full)
    outcome = run("solve picnic.anneal --seed 1 --output plan.csv")
    assert (outcome.exit_code, outcome.stderr) == (2, "error: no space\n")
    assert "feasible, objective 16" in outcome.stdout
