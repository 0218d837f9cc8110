"""Large neighbourhood search on a mixed-integer linear program, with its own simplex method."""

include "dual_simplex.pyx"
include "branch_and_bound.pyx"
include "regions.pyx"
include "mip_lns.pyx"
