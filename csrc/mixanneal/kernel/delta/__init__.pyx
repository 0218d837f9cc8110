"""Delta evaluation: the change that a move makes to the objective, found from the objective's structure.

Three structures are known: a gain table (Fiduccia and Mattheyses, 1982), a tour with neighbour lists (Johnson
and McGeoch, 1997), and heads and tails (Taillard, 1990). Here a delta need not cover the model. A move's
threshold is drawn first, and only a move that may pass it goes on to the generated code, which has the rest.
"""

include "tuning.pyx"
include "delta.pyx"
include "evaluator.pyx"
include "heads_and_tails.pyx"
include "screening.pyx"
include "constraint_table.pyx"
include "gain_table.pyx"
include "tour.pyx"
include "insertion_moves.pyx"
include "table_moves.pyx"
include "tour_moves.pyx"
