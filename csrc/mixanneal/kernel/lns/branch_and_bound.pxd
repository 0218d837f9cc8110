# A depth-first search for solutions of a linear program in which the whole columns are whole.

cimport cython
from libc.stdint cimport int32_t

from mixanneal.kernel.core cimport Buffers, Random


ctypedef struct Column:  # a whole one
    double least     # that it may ever be,
    double most
    double low       # and its bounds for now
    double high
    double base      # its value in the solution that dives start from
    double relaxed   # its value with no column held whole,
    double loss      # and the least that a step from there costs
    double rises[2]  # of the objective per unit, where it was lately branched down and up


ctypedef struct Branch:
    int32_t column
    bint goes_up
    bint is_last  # whether the other way has been tried
    double low    # the column's bounds before it
    double high
    double value
    double objective


cdef enum Style:  # the way that a search tries first
    NEAREST
    UPWARDS
    GUIDED   # towards the base
    FULLEST  # upwards, in the column that is nearest to that
    STYLES


@cython.final
cdef class BranchAndBound:
    cdef Column* columns
    cdef int count          # of whole columns, which come first
    cdef int backtracks     # out
    cdef bint has_seen_all  # out, once there is no next solution

    cdef void bound(self, int column, double low, double high) noexcept nogil
    # It will branch on the listed columns, in a style of its choice. `scale` is a large rise in cost.
    cdef void begin(self, const Vector* free, int most_backtracks, double scale) noexcept nogil
    # Whether it has found one more within the cutoff, which the simplex method then holds.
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
    cdef double least_rise
    cdef int style
    cdef bint is_at_solution
    cdef bint has_skipped

    cdef int _branching_column(self) noexcept nogil
    cdef void _branch(self, int column) noexcept nogil
    cdef bint _backtrack(self) noexcept nogil
    cdef void _follow(self, const Branch* branch) noexcept nogil
    cdef void _learn(self, const Branch* branch, double objective) noexcept nogil
