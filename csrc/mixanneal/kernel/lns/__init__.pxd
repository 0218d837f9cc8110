include "sparse.pxd"
include "dual_simplex.pxd"
include "branch_and_bound.pxd"
include "regions.pxd"
