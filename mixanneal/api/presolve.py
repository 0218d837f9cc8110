"""What the rules alone say about one solve: a smaller space to search, or that there is no solution."""

from typing import TYPE_CHECKING

import numpy as np

from mixanneal.kernel.core import Space
from mixanneal.problem.declarations import Problem, RuleGroup
from mixanneal.problem.expressions import For
from mixanneal.problem.sets import Kind
from mixanneal.runtime.search_problem import Point

if TYPE_CHECKING:
    from mixanneal.heuristics.pipeline import AnalysedProgram


def narrowed(program: "AnalysedProgram", space: Space, start: Point | None) -> tuple[Space, Point | None]:
    """A start outside the smaller space breaks a rule, and is moved in."""
    from mixanneal.analysis.presolve.bound_propagation import tightened

    if program.structure:
        space = tightened(space, program.structure.relaxation).space
    return space, None if start is None else np.clip(start, *space.bounds())


def conflict(problem: Problem, program: "AnalysedProgram", space: Space) -> tuple[str, ...]:
    """Rule instances that are proved not to hold together in the space, by name."""
    from mixanneal.analysis.presolve.bound_propagation import tightened

    instances = tightened(space, program.structure.relaxation).conflict if program.structure else ()
    return tuple(dict.fromkeys(_name(problem, program, instance) for instance in instances))


def _name(problem: Problem, program: "AnalysedProgram", row: int) -> str:
    for stage in program.plan.rules:
        if row < stage.rows:
            break
        row -= stage.rows
    rule = stage.rule
    indices = [clause.index for clause in rule.clauses if isinstance(clause, For)]
    members = [stage.indices[index][row].item() for index in indices]
    shown = [problem.labels[m] if i.kind is Kind.LABEL else m for i, m in zip(indices, members, strict=True)]
    name = rule.names[shown.pop(0)] if isinstance(rule, RuleGroup) else rule.name
    return f"{name}[{', '.join(map(str, shown))}]" if shown else name
