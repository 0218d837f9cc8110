"""Problem to Program. docs/architecture.md follows a model through the steps."""

from mixanneal.compiler.emit.machine import machine_code
from mixanneal.compiler.emit.module import emit_module
from mixanneal.compiler.encoding import Encoding
from mixanneal.compiler.lowering.model import lower_problem
from mixanneal.compiler.program import Program
from mixanneal.compiler.rewrites.grading import Slack
from mixanneal.compiler.shortcuts.selection import with_shortcuts
from mixanneal.compiler.structure.analysis import structure_of
from mixanneal.compiler.structure.dials import with_dials
from mixanneal.kernel.space import CellKind
from mixanneal.problem import limits
from mixanneal.problem.declarations import Problem
from mixanneal.problem.grouping.families import grouped


@limits.exhaustion_reported()
def compile_problem(problem: Problem, tolerance: float = 1e-6, *, cautious: bool = True) -> Program:
    """A cautious program judges hard rules a little more strictly than the tolerance asks."""
    slack = Slack.cautious(tolerance) if cautious else Slack.exact(tolerance)
    encoding = Encoding(problem.variables)
    lowered = lower_problem(grouped(problem), encoding, tolerance, slack)
    # An evaluator either calls functions or has shortcuts, and a call costs more than any shortcut saves.
    # A schedule has a search of its own.
    is_plain = problem.externs or lowered.schedule
    plan, shortcuts = (lowered.plan, None) if is_plain else with_shortcuts(lowered.plan, encoding)
    has_reals = CellKind.REAL in encoding.space.kinds()
    plan, dials = (plan, None) if is_plain or shortcuts or has_reals else with_dials(plan)
    text, layout = emit_module(plan, lowered.moves, with_gradient=has_reals)
    structure = None if is_plain else structure_of(lowered.plan, encoding, tolerance)
    code = machine_code(text)
    return Program(
        encoding, plan, shortcuts, structure, dials, code, layout, lowered.factors, lowered.schedule
    )
