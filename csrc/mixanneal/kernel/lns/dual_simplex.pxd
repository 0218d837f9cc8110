# The bounded dual simplex method (Lemke 1954), warm-started after each change of the columns' bounds. It has
# Devex pricing and the two-pass ratio test of Harris (1973), with bound flipping.
#
# Ours has elastic rows: one may leave its bounds at a high cost, so every program has a solution, and a
# higher objective says how far it is from a feasible one. In place of an LU factorisation it keeps a dense
# inverse of the part of the basis that is not slack, the basic columns against the tight rows. So rows that
# seldom bind cost next to nothing.

cimport cython
from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.core cimport Buffers, Run


cdef enum Outcome:
    SOLVED
    CUT_OFF     # the objective is above the cutoff
    UNFINISHED  # the run has halted, or the pivots allowed are spent
    TOO_LARGE   # the inverse has no room for the basis


cdef enum Status:  # against a variable's bounds. The odd values are nonbasic; only rows go beyond a bound
    BELOW = -2
    AT_LOW = -1
    INSIDE = 0
    AT_HIGH = 1
    ABOVE = 2


ctypedef struct Variable:  # a column, or after those the activity of a row; all scaled
    double value
    double low
    double high
    double reduced_cost
    double weight     # Devex's reference weight, for choosing the leaving variable
    int32_t status
    int32_t position  # of a basic column or a tight row in the inverse; otherwise -1
    bint is_queued    # as one whose value may no longer agree with its status


ctypedef struct Basis:
    int size          # of the inverse
    int queued
    int64_t pivots    # since the last restart
    double objective  # in the model's units; it never exceeds the optimum


ctypedef struct Candidate:  # for entering the basis
    int32_t variable
    int32_t status  # that it would then have
    double alpha    # the size of its entry in the pivot row
    double slack    # how far its reduced cost may move before it must enter


@cython.final
cdef class DualSimplex:
    cdef readonly int columns
    cdef Matrix by_row  # the indices of both are numbers of variables
    cdef Matrix by_column
    cdef Basis* basis

    cdef double value(self, int column) noexcept nogil
    cdef double reduced_cost(self, int column) noexcept nogil
    cdef void bound(self, int column, double low, double high) noexcept nogil
    # Updates the basic values after new bounds. Only after that is all of its state in the buffers.
    cdef void update_values(self) noexcept nogil
    # Returns an Outcome. The variables that its pivots scan count as evaluations of the run.
    cdef int solve(self, double cutoff, int most_pivots) except -1 nogil
    # Takes out the rounding errors that the values have gathered.
    cdef void refine(self) noexcept nogil

    # Private.
    cdef Run run
    cdef Buffers tables
    cdef int count            # of variables
    cdef int capacity         # the inverse's rows, and their length
    cdef const double* costs
    cdef const double* units  # per column, its scale factor
    cdef double cost_unit
    cdef Variable* vars
    cdef int32_t* queue       # of the variables that may be primal infeasible
    cdef int32_t* basic       # the column of each row of the inverse
    cdef int32_t* tight       # and the row of each of its columns
    cdef double* inverse

    cdef Vector pivot_row   # how the leaving variable depends on each nonbasic one
    cdef Vector changes     # of the rows' activities, and after `_ftran` of the basic columns
    cdef Vector tight_part  # of either, by position in the inverse
    cdef Candidate* candidates

    cdef double _cost(self) noexcept nogil
    cdef void _restart(self) noexcept nogil
    cdef int _choose_leaving(self) noexcept nogil
    cdef int _pivot(self, int leaving) noexcept nogil
    cdef const Candidate* _ratio_test(self, int leaving, int direction, double* step) noexcept nogil
    cdef void _update_weights(self, double factor) noexcept nogil
    cdef void _compute_pivot_row(self, int leaving) noexcept nogil
    cdef int _list_candidates(self, int direction) noexcept nogil
    cdef int _harris_choice(self, int count) noexcept nogil
    cdef void _update_duals(self, int leaving, double step) noexcept nogil
    cdef void _update_inverse(self, int leaving, int entering, double alpha) noexcept nogil
    cdef void _set_nonbasic(self, int column, int status) noexcept nogil
    cdef void _ftran(self) noexcept nogil
    cdef void _update_primals(self, double step) noexcept nogil
    cdef void _enqueue(self, int variable) noexcept nogil
