# Depth-first branch and bound on the linear relaxation (Land and Doig 1960; Dakin 1965), with pseudocost
# branching (Benichou and others 1971) by the product of both directions.
#
# Ours serves as a diving heuristic: it gives up after some backtracks, draws its diving rule at random for
# each search, and keeps pseudocosts as moving averages. It has no cutting planes.

cimport cython
from libc.stdint cimport int32_t

from mixanneal.kernel.core cimport Buffers, Random


ctypedef struct Column:  # an integer one
    double least           # its global bounds
    double most
    double low             # its bounds at the present node
    double high
    double base            # its value in the solution that dives start from
    double relaxed         # its value in the root relaxation,
    double root_cost       # and the size of its reduced cost there
    double pseudocosts[2]  # the objective's rise per unit, in recent branches down and up


ctypedef struct Branch:
    int32_t column
    bint goes_up
    bint is_last  # whether the other child has been searched
    double low    # the column's bounds before it
    double high
    double value
    double objective


cdef enum DivingRule:  # which child a search tries first
    NEAREST
    UPWARDS
    GUIDED            # towards the base
    LARGEST_FRACTION  # upwards, and it branches on the column that is nearest to its ceiling
    DIVING_RULES


@cython.final
cdef class BranchAndBound:
    cdef Column* columns
    cdef int count          # of integer columns, which come first
    cdef int backtracks     # out
    cdef bint is_complete   # out, once there is no next solution: whether it has seen the whole tree

    cdef void bound(self, int column, double low, double high) noexcept nogil
    # Starts a search that branches on the listed columns. `scale` is a large rise in cost.
    cdef void begin(self, const Vector* free, int most_backtracks, double scale) noexcept nogil
    # Returns whether it has found another integer solution within the cutoff; `simplex` then holds it.
    cdef int find_next(self, double cutoff) except -1 nogil

    # Private.
    cdef Buffers tables
    cdef DualSimplex simplex
    cdef Random* random
    cdef const Vector* free
    cdef Branch* branches
    cdef int depth
    cdef int most_depth
    cdef int most_backtracks
    cdef double least_pseudocost
    cdef int diving_rule
    cdef bint is_at_solution
    cdef bint has_skipped  # a subtree, for want of depth

    cdef int _branching_column(self) noexcept nogil
    cdef void _branch(self, int column) noexcept nogil
    cdef bint _backtrack(self) noexcept nogil
    cdef void _apply_branch(self, const Branch* branch) noexcept nogil
    cdef void _observe(self, const Branch* branch, double objective) noexcept nogil
