"""What the default method can know about a model's rules beyond their violations."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mixanneal.compiler.encoding import Encoding
from mixanneal.compiler.lowering.stages import Plan
from mixanneal.compiler.shortcuts.linear import Unsuitable
from mixanneal.compiler.structure.ceilings import Ceilings, ceilings_of
from mixanneal.compiler.structure.incidence import Incidence, incidence_of
from mixanneal.compiler.structure.rows import RowModel, row_model


@dataclass(frozen=True)
class Structure:
    incidence: Incidence
    ceilings: Ceilings
    rows: RowModel | None


def structure_of(plan: Plan, encoding: Encoding, tolerance: float) -> Structure:
    incidence, rows = incidence_of(plan), None
    with np.errstate(all="ignore"):
        if encoding.space.size:
            with suppress(Unsuitable):
                rows = row_model(plan, encoding, incidence)
        return Structure(incidence, ceilings_of(plan, encoding, incidence, tolerance), rows)
