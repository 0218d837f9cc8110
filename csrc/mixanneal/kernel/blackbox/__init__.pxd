include "black_box.pxd"
include "cma_distribution.pxd"
