include "repair_chain.pyx"
include "transfer_moves.pyx"
include "repair_moves.pyx"
