include "dual_simplex.pyx"
include "branch_and_bound.pyx"
include "regions.pyx"
include "mip_lns.pyx"
