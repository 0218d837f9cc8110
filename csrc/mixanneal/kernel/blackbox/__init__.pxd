include "ground.pxd"
include "cma_distribution.pxd"
