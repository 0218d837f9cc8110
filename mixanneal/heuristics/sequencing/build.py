"""Builds the searches that sequence a model's tasks, if some of its objective is regular."""

from mixanneal.analysis.errors import Unsuitable
from mixanneal.heuristics.assembly import Assembly


def build(assembly: Assembly) -> str:
    if (schedule := assembly.program.schedule) is None:
        raise Unsuitable("the model has no tasks")
    from mixanneal.heuristics.sequencing.selection import Selection

    found = Selection(assembly, schedule).searches()
    assembly.heuristics += [search for search, _ in found]
    return "; ".join(scope for _, scope in found)
