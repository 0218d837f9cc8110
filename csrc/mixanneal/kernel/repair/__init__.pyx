"""Compound moves that keep rules which a change of one cell would break."""

include "repair_chain.pyx"
include "transfer_moves.pyx"
include "repair_moves.pyx"
