import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from mixanneal.cli import main


@pytest.fixture
def page():
    """The manual's page on the command line, as its blocks of code by language."""
    text = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text(encoding="utf-8")
    blocks = {}
    for language, code in re.findall(r"```(\w+)[^\n]*\n(.*?)```", text, re.DOTALL):
        blocks.setdefault(language, []).append(code)
    return blocks


@pytest.fixture
def run(page, tmp_path, monkeypatch):
    """Runs a command line in a folder with the manual's files, and any given as `name_suffix=text`."""
    monkeypatch.chdir(tmp_path)

    def run(line, **files):
        files = {"picnic_anneal": page["anneal"][0], "plan_json": page["json"][0]} | files
        for name, text in files.items():
            Path(name.replace("_", ".")).write_text(text, encoding="utf-8")
        return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)

    return run
