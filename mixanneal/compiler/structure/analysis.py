"""What the default method can know about a model's rules beyond their violations."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from mixanneal.compiler.encoding import Encoding
from mixanneal.compiler.lowering.stages import Plan
from mixanneal.compiler.shortcuts.linear import Unsuitable
from mixanneal.compiler.structure.ceilings import Ceilings, ceilings_of
from mixanneal.compiler.structure.incidence import Incidence, incidence_of
from mixanneal.compiler.structure.rows import RowModel, row_model
from mixanneal.forking import cached_property
from mixanneal.problem.records import record

if TYPE_CHECKING:
    from mixanneal.compiler.structure.affine import LinearProgram

_MOST_LINEAR_TERMS = 300_000


@record()
class Structure:
    incidence: Incidence
    ceilings: Ceilings
    rows: RowModel | None
    source: tuple[Plan, Encoding] | None
    """Kept for the linear program, if the model is small enough for one."""

    @cached_property
    def linear(self) -> "LinearProgram | None":
        from mixanneal.compiler.structure.linearising import linear_program

        return self.source and linear_program(*self.source)


def structure_of(plan: Plan, encoding: Encoding, tolerance: float) -> Structure:
    incidence, rows = incidence_of(plan), None
    with np.errstate(all="ignore"):
        if encoding.space.size:
            with suppress(Unsuitable):
                rows = row_model(plan, encoding, incidence)
        ceilings = ceilings_of(plan, encoding, incidence, tolerance)
    is_small = encoding.space.size + sum(stage.rows for stage in plan.stages) <= _MOST_LINEAR_TERMS
    return Structure(incidence, ceilings, rows, (plan, encoding) if is_small else None)
