"""Builds objective probing, where caps.py has capped the objective's terms."""

from mixanneal.heuristics.anneal.build import basic_moves, block_moves
from mixanneal.heuristics.assembly import Assembly
from mixanneal.heuristics.regular.build import row_moves
from mixanneal.heuristics.repair.build import repair_moves
from mixanneal.kernel.anneal import Chain


def build(assembly: Assembly) -> None:
    if (caps := assembly.program.caps) is None:
        return
    from mixanneal.kernel.probing import ObjectiveProbing

    chain = Chain(assembly.chain.run)  # its own, since it anneals the violations alone
    moves = basic_moves(chain) + repair_moves(chain, caps.incidence) + block_moves(chain)
    moves += row_moves(chain, assembly.program.rows)
    assembly.heuristics.append(ObjectiveProbing(chain, moves, caps))
