"""Annealing of schedules under any objective, by moves on an activity list from which times are decoded."""

include "tasks.pyx"
include "decoder.pyx"
include "activity_list.pyx"
include "moves.pyx"
include "dispatching.pyx"
