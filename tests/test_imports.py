"""Modules import each other one way. They load on first use, which may come from several threads at once."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest
from scripts import output_of

import mixanneal as ma

PACKAGE = Path(ma.__file__).parent


def imported_by(file):
    """The modules that are imported at its top level, in order."""
    for node in ast.parse(file.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_no_package_imports_its_own_parts():
    """A thread that imports a part locks that and then the package, and could deadlock with the package.

    The command's package is left out, since it is loaded before there are any threads.
    """
    packages = [file for file in PACKAGE.rglob("*/__init__.py") if file.parent.name != "cli"]
    assert len(packages) > 20
    assert [file for file in packages if any(imported_by(file))] == []


def test_no_circle_of_imports_runs_through_the_modules():
    """The contracts in pyproject.toml order only the rooms. Lazy imports and those for types count too."""
    imports = {}
    for file in PACKAGE.rglob("*.py"):
        module = ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts)
        imports[module] = names = set()
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                names.update([node.module], (f"{node.module}.{alias.name}" for alias in node.names))
    assert "mixanneal.problem.moves" in imports["mixanneal.problem.declarations"]
    TopologicalSorter(imports).prepare()  # Its CycleError lists the modules.


def test_numpy_is_imported_before_any_part_of_it():
    """Only the import of NumPy itself waits for another thread that is in the middle of it."""
    firsts = {
        file: next((name for name in imported_by(file) if name.partition(".")[0] == "numpy"), None)
        for file in PACKAGE.rglob("*.py")
    }
    assert set(firsts.values()) == {None, "numpy"}


@pytest.mark.parametrize("switch_interval", [0.005, 0.0001])
def test_first_uses_from_several_threads_all_succeed(switch_interval):
    script = """
        import sys, threading, mixanneal as ma
        sys.setswitchinterval(float(sys.argv[1]))
        TEXT, found = "var x: 0..9\\nmaximize x", []
        uses = [
            lambda: ma.parse(TEXT).solve(seed=1).objective,
            lambda: ma.minimize(sum, [(9, 10)], seed=1).fun,
            lambda: ma.parse(TEXT).evaluate({"x": 9}).objective,
            lambda: ma.table([9])[0],
            lambda: __import__("numpy").sqrt(81),
        ]
        threads = [threading.Thread(target=lambda use=use: found.append(use())) for use in uses]
        [thread.start() for thread in threads], [thread.join() for thread in threads]
        print(*map(int, found))
    """
    assert output_of(script, switch_interval) == ["9"] * 5
