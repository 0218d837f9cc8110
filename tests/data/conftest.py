from pathlib import Path

import openpyxl
import pytest

import mixanneal as ma


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def bound():
    """The sets and params of a model with some data, as plain values by name."""

    def bound(declarations, data):
        problem = ma.parse(f"{declarations}\nvar unused: bool", data).problem
        sets = {each.name: [each.shown(at) for at in range(len(each))] for each in problem.sets}
        return sets | {param.name: param.values.tolist() for param in problem.params}

    return bound


@pytest.fixture
def saved():
    """Writes a text as a file, or sheets of rows as a workbook, and returns the name."""

    def saved(name, content, encoding="utf-8"):
        Path(name).parent.mkdir(exist_ok=True)
        if isinstance(content, str):
            Path(name).write_bytes(content.encode(encoding))
            return name
        book = openpyxl.Workbook()
        for title, rows in content.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(name)
        return name

    return saved
