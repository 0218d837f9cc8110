include "tasks.pyx"
include "decoder.pyx"
include "activity_list.pyx"
include "moves.pyx"
