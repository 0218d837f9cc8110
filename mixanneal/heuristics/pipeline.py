"""From a Problem to an AnalysedProgram: lowers it, lets the heuristics take their parts, and compiles it."""

from typing import TYPE_CHECKING, Any

from mixanneal.analysis.analysis import Analysis
from mixanneal.analysis.sources import named_objective, named_variables
from mixanneal.analysis.structure import Structure, structure_of
from mixanneal.compiler.emit.machine import machine_code
from mixanneal.compiler.emit.module import emit_module
from mixanneal.compiler.encoding import Encoding
from mixanneal.compiler.lowering.formulas import Integers
from mixanneal.compiler.lowering.model import LoweredProblem
from mixanneal.compiler.lowering.moves import LoweredMove
from mixanneal.compiler.lowering.stages import Plan
from mixanneal.compiler.program import Program
from mixanneal.compiler.rewrites.grading import Slack
from mixanneal.heuristics.delta.selection import Deltas, with_deltas
from mixanneal.heuristics.probing.caps import ObjectiveCaps, with_objective_caps
from mixanneal.heuristics.regular.rows import RowModels, rows_of
from mixanneal.kernel.core import CellKind
from mixanneal.kernel.evaluators import CompiledEvaluator
from mixanneal.problem import limits
from mixanneal.problem.declarations import Problem
from mixanneal.problem.grouping.families import grouped
from mixanneal.problem.records import record

if TYPE_CHECKING:
    from mixanneal.analysis.schedule.schedule import Schedule


@record()
class AnalysedProgram(Program):
    """A compiled model, and what the heuristics have found in it. Each part is None if it does not apply."""

    objective_name: str
    """The first objective with its line, to blame in the strategy."""
    structure: Structure | None
    schedule: "Schedule | None"
    schedule_analysis: Analysis | None
    """Of all cells, the schedule's too, before delta evaluation has taken anything out of the plan."""
    deltas: Deltas | None
    caps: ObjectiveCaps | None
    rows: RowModels | None

    def names_of(self, cells: Integers) -> str:
        """The variables that some cells belong to."""
        return named_variables(self.encoding.owners(cells))

    def _evaluator(self, *arguments: Any) -> CompiledEvaluator:
        if self.deltas is None:
            return super()._evaluator(*arguments)
        from mixanneal.kernel.delta import DeltaEvaluator

        return DeltaEvaluator(self.deltas, self.links, *arguments)


@limits.exhaustion_reported()
def compile_problem(problem: Problem, tolerance: float = 1e-6, *, cautious: bool = True) -> AnalysedProgram:
    """Compiles a problem. Raises ModelError if it is too large, or if no schedule of its tasks can exist.

    A cautious program judges hard rules a little more strictly than the tolerance asks.
    """
    slack = Slack.cautious(tolerance) if cautious else Slack.exact(tolerance)
    encoding, problem = Encoding(problem.variables), grouped(problem)
    lowered = LoweredProblem(problem, encoding, tolerance, slack)
    plan, moves, schedule = _with_schedule(problem, lowered, encoding, tolerance)
    structure = deltas = caps = rows = None
    timed = None if schedule is None else Analysis(plan, encoding, tolerance)
    if schedule is None or not schedule.timed_cells.all():
        analysis = Analysis(plan, encoding, tolerance, schedule.timed_cells if schedule else None)
        plan, deltas = with_deltas(analysis)
        if schedule is None or not schedule.costs.has_makespan:  # that plateau has a search of its own
            plan, caps = with_objective_caps(analysis, plan)
        structure, rows = structure_of(analysis), rows_of(analysis)
    text, layout = emit_module(plan, moves, with_gradient=CellKind.REAL in encoding.space.kinds())
    code, objective = machine_code(text), named_objective(problem, 0)
    return AnalysedProgram(
        encoding,
        plan,
        code,
        layout,
        lowered.factors,
        objective,
        structure,
        schedule,
        timed,
        deltas,
        caps,
        rows,
    )


def _with_schedule(
    problem: Problem, lowered: LoweredProblem, encoding: Encoding, tolerance: float
) -> "tuple[Plan, tuple[LoweredMove, ...], Schedule | None]":
    if not any(task.start.size for task in problem.tasks):
        return *lowered.finish(), None
    from mixanneal.analysis.schedule.completion import schedule_of
    from mixanneal.analysis.schedule.structure import find_structure

    structure = find_structure(problem, lowered.lowering, tolerance)
    plan, moves = lowered.finish(store for _, store in structure.stores)
    return plan, moves, schedule_of(structure, plan, encoding.space)
