"""Prints requirements from pyproject.toml, one a line, for pip.

`build`: what the kernel is built with. `floors`: the oldest release allowed of each dependency.
"""

import re
import sys
import tomllib
from pathlib import Path

PYPROJECT = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8"))


def build() -> list[str]:
    return PYPROJECT["build-system"]["requires"]


def floors() -> list[str]:
    project = PYPROJECT["project"]
    extras = [
        line for name, lines in project["optional-dependencies"].items() if name != "dev" for line in lines
    ]
    bounded = (line for line in project["dependencies"] + extras if ">=" in line)
    return [re.sub(r"(\[.*\])?>=", "==", line) for line in bounded]  # a constraint cannot name extras


if __name__ == "__main__":
    print(*{"build": build, "floors": floors}[sys.argv[1]](), sep="\n")
