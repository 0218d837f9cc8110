"""The analyses of one model, which every heuristic draws on. Each is computed on first use, once."""

from mixanneal.analysis.cell_ranges import cell_ranges
from mixanneal.analysis.dependencies import Dependencies, Incidence
from mixanneal.analysis.linear_constraints import ConstraintReader
from mixanneal.analysis.linear_form import LinearForm, linear_form, stages_by_store
from mixanneal.analysis.tabulation import Tabulator
from mixanneal.compiler.encoding import Encoding
from mixanneal.compiler.lowering.formulas import known
from mixanneal.compiler.lowering.stages import Plan
from mixanneal.forking import cached_property


class Analysis:
    """What is known of a plan before any heuristic has changed it. Nothing that it returns may be changed."""

    def __init__(self, plan: Plan, encoding: Encoding, tolerance: float) -> None:
        self.plan, self.encoding, self.tolerance = plan, encoding, tolerance
        self.stages = stages_by_store(plan)

    @cached_property
    def objective(self) -> LinearForm:
        """The first objective as a sum of terms, or else 0. Raises Unsuitable if it has too many."""
        return linear_form(self.plan.objectives[0] if self.plan.objectives else known(0), 1, self.stages)

    @cached_property
    def tabulators(self) -> list[Tabulator]:
        """One for each range of small discrete cells, the longest first."""
        ranges = sorted(cell_ranges(self.encoding), key=lambda cell_range: -cell_range.count)
        return [Tabulator(cell_range, self.stages) for cell_range in ranges]

    @cached_property
    def constraints(self) -> ConstraintReader:
        """The hard rules, and terms of the objective, as linear constraints."""
        return ConstraintReader(self.plan, self.stages, self.tabulators, self.tolerance)

    @cached_property
    def dependencies(self) -> Dependencies:
        """The cells that any stage depends on."""
        return Dependencies(self.plan)

    @cached_property
    def incidence(self) -> Incidence:
        """The cells that each instance of a hard rule depends on."""
        return self.dependencies.incidence(self.plan.rules)
