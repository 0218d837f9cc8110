# Local search over the free REAL cells, for any method. It evaluates through the run, so it keeps to
# the budget, and it remembers nothing between calls.

cimport cython

from mixanneal.kernel.core cimport Buffers, Run


@cython.final
cdef class LocalSearch:
    cdef readonly int size  # free REAL cells; without any, a search does nothing
    cdef bint converged     # whether the last search ended at a feasible point that SQP found stationary

    # L-BFGS (after SQP, where that applies) and Nelder-Mead. Both start from the committed point, with
    # nothing pending, and commit the point that they reach. They take the ranks in turn and converge on the
    # active rules, whatever their weights; a feasible start is left only for a better feasible point.
    # `max_iterations` bounds each minimisation, and there are several if rules are active.
    cdef int quasi_newton(self, int max_iterations) except -1 nogil
    cdef int direct_search(self, int max_iterations) except -1 nogil
    # SQP alone, which is quicker but may end at a worse or infeasible point. L-BFGS where SQP does not apply.
    cdef int quick_search(self, int max_iterations) except -1 nogil

    # Private.
    cdef Buffers buffers
    cdef Run run
    cdef NlpSubproblem nlp
    cdef LocalSolver sqp   # or None
    cdef LocalSolver lbfgs
    cdef LocalSolver nelder_mead
    cdef double* start
    cdef double* previous  # the minimisers at the last two values of mu
    cdef double* latest
    cdef double* candidate

    cdef int _minimise_ranks(self, LocalSolver solver, int max_iterations) except -1 nogil
    cdef int _penalty_method(self, LocalSolver solver, int max_iterations, int rank) except -1 nogil
    cdef int _extrapolate(self, double share) except -1 nogil
