"""Checks that the kernel's folders import one way, since import-linter cannot read Cython."""

import re
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

KERNEL = Path(__file__).parents[1] / "csrc" / "mixanneal" / "kernel"
FOUNDATIONS = ("core", "evaluators", "variations", "nlp", "anneal")
"""Each may import only those before it. Any other folder is a technique, which may also import techniques."""


def imports_of(folder: Path) -> set[str]:
    """The modules of mixanneal that the folder's sources and its stub import."""
    text = "".join(file.read_text(encoding="utf-8") for file in folder.glob("*.p[xy][dxi]"))
    return set(re.findall(r"^\s*(?:from|c?import) (mixanneal[\w.]*)", text, re.MULTILINE))


def faults(kernel: Path) -> list[str]:
    folders = [source.parent for source in sorted(kernel.glob("*/__init__.pyx"))]
    graph = {f.name: {name.removeprefix("mixanneal.kernel.") for name in imports_of(f)} for f in folders}
    found = []
    for folder, imported in graph.items():
        allowed = FOUNDATIONS[: FOUNDATIONS.index(folder)] if folder in FOUNDATIONS else graph
        found += [f"kernel/{folder} may not import {name}" for name in sorted(imported - set(allowed))]
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        found.append(f"the kernel's folders import in a circle: {' <- '.join(error.args[1])}")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(faults(KERNEL)) or None)
