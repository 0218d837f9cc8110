"""Builds basin hopping where both discrete cells and reals can move."""

import numpy as np

from mixanneal.heuristics.assembly import Assembly, movable_cells
from mixanneal.heuristics.repair.build import movable_incidence
from mixanneal.kernel.core import CellKind


def build(assembly: Assembly) -> None:
    chain, structure = assembly.chain, assembly.program.structure
    movable, real = movable_cells(chain), chain.space.kinds() == CellKind.REAL
    discrete = np.flatnonzero(movable & ~real)
    if structure is None or not (assembly.polish and (movable & real).any() and discrete.size):
        return
    from mixanneal.kernel.basin_hopping import MixedBasinHopping

    rule, cell = movable_incidence(chain, structure.incidence)
    assembly.heuristics.append(MixedBasinHopping(chain, rule, cell, discrete))
