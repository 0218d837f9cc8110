"""Nonlinear programming: local search over the real cells, with the discrete cells fixed.

Other folders use LocalSearch, which chooses among L-BFGS, Nelder-Mead and SQP, and FiniteDifferenceHessian.
"""

include "active_set_qp.pyx"
include "hessian.pyx"
include "subproblem.pyx"
include "cuts.pyx"
include "lbfgs.pyx"
include "nelder_mead.pyx"
include "sqp.pyx"
include "local_search.pyx"
