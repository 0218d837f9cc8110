include "subproblem.pxd"
include "hessian.pxd"
include "local_search.pxd"
