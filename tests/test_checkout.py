"""Python started in a clone finds the unbuilt source first. tools/check_wheel.sh tries a real wheel."""

import shutil
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

import mixanneal as ma


@pytest.fixture
def clone(tmp_path):
    (tmp_path / "clone/csrc/mixanneal").mkdir(parents=True)
    (tmp_path / "clone/mixanneal").mkdir()
    for name in ("__init__.py", "checkout.py"):
        shutil.copy(Path(ma.__file__).with_name(name), tmp_path / "clone/mixanneal")
    return tmp_path / "clone"


def python(clone, *arguments):
    """Without site-packages, and with a folder beside the clone in their place."""
    environment = {"PYTHONPATH": str(clone.with_name("site"))}
    command = [sys.executable, "-S", *arguments]
    return subprocess.run(command, cwd=clone, env=environment, capture_output=True, text=True)


def test_a_clone_hands_over_to_the_installed_copy(clone):
    installed = clone.with_name("site") / "mixanneal"
    for folder in ("kernel", "grammar"):
        (installed / folder).mkdir(parents=True)
    (installed / "kernel" / f"core{EXTENSION_SUFFIXES[0]}").touch()
    (installed / "__init__.py").write_text("copy = 'installed'")
    (installed / "__main__.py").write_text("print('its command')")
    assert python(clone, "-c", "import mixanneal; print(mixanneal.copy)").stdout == "installed\n"
    assert python(clone, "-m", "mixanneal").stdout == "its command\n"


def test_a_clone_says_what_to_do_where_nothing_is_installed(clone):
    assert "run `python -m pip install .`" in python(clone, "-c", "import mixanneal").stderr
