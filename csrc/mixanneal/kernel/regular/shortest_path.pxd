# The cheapest way to fill one row of an array, as a shortest path through the automaton of the row's rules.
# compiler/structure/rows.py has the terms: positions, values, the gauge, and a row's own limits.

cimport cython
from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.core cimport Buffers


ctypedef struct Arc:
    int32_t value
    int32_t target  # counted from the first state of the next layer
    float cost


ctypedef struct Layer:  # before one position of one row, or at its end
    int32_t first_state
    int32_t low         # of the gauge
    int32_t high
    int32_t stride      # from one state's costs to go to the next one's
    int32_t offset      # of its first state's


@cython.final
cdef class ResourceShortestPath:
    cdef Buffers tables
    cdef int length
    cdef int width
    cdef double* costs               # in: by position and value
    cdef int32_t* path               # out: a value for each position
    cdef int64_t work                # out

    # Fills in `path`, and returns whether it keeps the row's rules. Own limits are followed greedily,
    # by prices that each call corrects, so where they bind the path may not be the very cheapest.
    cdef bint find(self, int row, double typical_cost) noexcept nogil
    # What the row's own terms and limits make of some values; infinite if those break a rule.
    cdef double own_cost(self, int row, const int32_t* values) noexcept nogil

    # Private.
    cdef const Layer* layers         # by row and position; one more closes the last
    cdef const int32_t* first_arc    # per state
    cdef const Arc* arcs
    cdef const int32_t* steps        # by row, position and value
    cdef const int32_t* first_final  # per row
    cdef const double* final_cost
    cdef int margin                  # around each state's costs to go, so that a step never reads another's

    cdef const int32_t* first_limit  # per row
    cdef const double* base          # per own limit
    cdef const double* weight
    cdef const double* amounts       # by own limit, position and value
    cdef const double* least         # by own limit and position: what is still to come at least
    cdef double* prices              # per own limit

    cdef float* priced               # the costs with those prices
    cdef float* to_go                # by state and gauge
    cdef double* levels              # per own limit of the row in hand
    cdef double* regrets

    cdef void _look_back(self, int row) noexcept nogil
    cdef bint _walk(self, int row, double typical_cost) noexcept nogil
    cdef double _sure_cost(self, int limit, double level, int position) noexcept nogil
