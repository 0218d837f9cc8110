"""A compiled model: read-only, and shared by all the chains that search it."""

from dataclasses import dataclass
from itertools import accumulate

from mixanneal.compiler.emit.frame import Layout
from mixanneal.compiler.emit.gradient import GRADIENT
from mixanneal.compiler.emit.machine import MachineCode
from mixanneal.compiler.emit.proposal import PROPOSE
from mixanneal.compiler.encoding import Coordinates, Encoding
from mixanneal.compiler.lowering.stages import Plan
from mixanneal.kernel.compiled import CompiledEvaluator
from mixanneal.kernel.space import Space
from mixanneal.problem.declarations import Cells, Variable


@dataclass(frozen=True)
class Program:
    encoding: Encoding
    plan: Plan
    code: MachineCode
    layout: Layout
    factors: tuple[float, ...]
    """Per rank: the model's objective is this times the kernel's."""

    @property
    def space(self) -> Space:
        return self.encoding.space

    def encode(self, variable: Variable, cells: Cells) -> Coordinates:
        return self.encoding.encode(variable, cells)

    def decode(self, point: Coordinates) -> dict[str, Cells]:
        return self.encoding.decode(point)

    def evaluator(self, space: Space | None = None) -> CompiledEvaluator:
        """The state of one chain. A space given must lie within the program's own."""
        for corner in space.bounds() if space else ():
            self.space.check(corner)
        rule_starts = list(accumulate((stage.rows for stage in self.plan.rules), initial=0))
        addresses = [self.code.address(function) for function in (PROPOSE, GRADIENT)]
        return CompiledEvaluator(
            space or self.space, len(self.factors), rule_starts, addresses, self.layout, self
        )
