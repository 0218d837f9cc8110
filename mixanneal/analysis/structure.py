"""What the default method can know about a model's rules beyond their violations."""

from typing import TYPE_CHECKING

import numpy as np

from mixanneal.analysis.dependencies import Incidence, incidence_of
from mixanneal.analysis.presolve.linear_constraints import Ceilings, ceilings_of
from mixanneal.compiler.encoding import Encoding
from mixanneal.compiler.lowering.stages import Plan
from mixanneal.forking import cached_property
from mixanneal.problem.records import record

if TYPE_CHECKING:
    from mixanneal.analysis.affine import LinearProgram

_MOST_LINEAR_TERMS = 300_000


@record()
class Structure:
    incidence: Incidence
    ceilings: Ceilings
    source: tuple[Plan, Encoding] | None
    """Kept for the linear program, if the model is small enough for one."""

    @cached_property
    def linear(self) -> "LinearProgram | None":
        from mixanneal.analysis.linearising import linear_program

        return self.source and linear_program(*self.source)


def structure_of(plan: Plan, encoding: Encoding, tolerance: float) -> Structure:
    incidence = incidence_of(plan)
    with np.errstate(all="ignore"):
        ceilings = ceilings_of(plan, encoding, incidence, tolerance)
    is_small = encoding.space.size + sum(stage.rows for stage in plan.stages) <= _MOST_LINEAR_TERMS
    return Structure(incidence, ceilings, (plan, encoding) if is_small else None)
