"""Runs the examples in the README and under docs/, each page in a scratch folder that holds examples/.

- A block with `title="name"` after its language is saved under that name before anything runs.
- An `anneal` block must load and find a feasible point, with the `.json` of the same stem as its data.
  If the next block is an error message, it must fail with exactly that.
- A page's `python` blocks run in order and share their names.
- A `console` block is one command and what it prints, with `...` for anything.
- A block marked `fragment` is not run.
"""

import doctest
import re
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from click.testing import CliRunner

import mixanneal as ma
from mixanneal.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


class Block(NamedTuple):
    language: str
    title: str | None
    text: str
    line: int


def blocks_of(page):
    text = page.read_text(encoding="utf-8")
    for match in re.finditer(r"^```(\w*)([^\n]*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        language, marks, body = match.groups()
        title = re.search(r'title="(.+?)"', marks)
        if "fragment" not in marks.split():
            yield Block(language, title and title[1], body, text.count("\n", 0, match.start()) + 1)


def models():
    for page in PAGES:
        blocks = list(blocks_of(page))
        for block, following in zip(blocks, [*blocks[1:], None], strict=False):
            if block.language == "anneal":
                fails = following and following.language == "text" and re.match(r".*error: ", following.text)
                yield pytest.param(page, block, fails and following.text, id=f"{page.name}:{block.line}")


@pytest.fixture
def folder(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for block in blocks_of(page):
        if block.title:
            (tmp_path / block.title).write_text(block.text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize(("page", "block", "message"), list(models()))
def test_model_in_the_docs_does_what_the_page_says(page, block, message):
    """Readers copy these models, and trust the messages shown under the wrong ones."""
    file = Path(block.title or "model.anneal")
    file.write_text(block.text, encoding="utf-8")
    data = file.with_suffix(".json") if file.with_suffix(".json").exists() else None
    if message:
        with pytest.raises(ma.ModelError) as fault:
            ma.load(file, data=data)
        assert str(fault.value) == message.rstrip("\n")
    else:
        assert ma.load(file, data=data).solve(seed=1, max_evaluations=20_000).feasible


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_in_the_docs_runs(page):
    """A renamed argument must not leave a page behind."""
    names = {"__name__": "__main__"}
    for block in blocks_of(page):
        if block.language == "python":
            exec(compile("\n" * block.line + block.text, str(page), "exec"), names)


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_in_the_docs_print_what_the_page_shows(page):
    """A page must not drift from the command line."""
    for block in blocks_of(page):
        if block.language == "console":
            command, _, expected = block.text.removeprefix("$ mixanneal ").partition("\n")
            outcome = CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)
            assert outcome.exit_code < 2, outcome.output
            assert doctest.OutputChecker().check_output(
                expected or "...", outcome.stdout, doctest.ELLIPSIS
            ), outcome.stdout
