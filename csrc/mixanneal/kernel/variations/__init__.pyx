include "variation.pyx"
include "move_block.pyx"
include "move_function.pyx"
