"""Uses an installed mixanneal as a newcomer would. Run it without any extras."""

import json
import subprocess
import sys
import sysconfig
import tempfile
from importlib.metadata import files
from pathlib import Path

import mixanneal as ma

KNAPSACK = """
set Item = {tent, stove, rope, camera, books}
param weight[Item]: int = [9, 4, 3, 2, 6]
param worth[Item]: int = [50, 30, 14, 20, 16]
var take[Item]: bool
require light: sum(weight[i] for i in Item if take[i]) <= 15
maximize sum(worth[i] for i in Item if take[i])
"""
MACHINE = """
var job[i in 1..3]: task(i)
require no_overlap(job[i] for i in 1..3)
minimize sum(job[i].end for i in 1..3)
"""
SHIPPED = ("py.typed", "kernel/core.pyi", "grammar/anneal.lark", "report/page.html", "licenses/LICENSE")


def check_files() -> None:
    installed = [file.as_posix() for file in files("mixanneal") or ()]
    missing = [name for name in SHIPPED if not any(file.endswith(name) for file in installed)]
    assert not missing, f"not installed: {missing}"


def check_library() -> None:
    assert ma.parse(MACHINE).solve(seed=1).objective == 10
    model = ma.Model()
    x = model.real("x", -5, 5)
    model.minimize((x - 2) ** 2)
    assert abs(model.solve(seed=1)["x"] - 2) < 1e-6
    assert ma.minimize(lambda x: (x[0] - 1) ** 2, [(-3, 3)], method="gsa", seed=1).fun < 1e-9
    assert ma.minimize(lambda x: (x[0] - 1) ** 2, [(-3, 3)], workers=2, max_evaluations=400).fun < 1e-9


def check_command() -> None:
    command = Path(sysconfig.get_path("scripts"), "mixanneal")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "knapsack.anneal").write_text(KNAPSACK)
        printed = subprocess.check_output([command, "solve", "knapsack.anneal", "--json"], cwd=folder)
    assert json.loads(printed)["objective"] == 100


if __name__ == "__main__":
    check_files()
    check_library()
    check_command()
    print(f"{Path(ma.__file__).parent} works on Python {sys.version.split()[0]}")
