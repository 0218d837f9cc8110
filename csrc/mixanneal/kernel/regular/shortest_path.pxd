# The cheapest way to fill one row of an array, as a shortest path through the automaton of the row's rules.
# heuristics/regular/rows.py has the terms: positions, values, the resource, and a row's side constraints.

cimport cython
from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.core cimport Buffers


ctypedef struct Arc:
    int32_t value
    int32_t target  # counted from the first state of the next layer
    float cost


ctypedef struct Layer:  # before one position of one row, or at its end
    int32_t first_state
    int32_t low         # the bounds of the resource
    int32_t high
    int32_t stride      # from one state's costs to go to the next one's
    int32_t offset      # where its first state's costs to go begin


@cython.final
cdef class ResourceShortestPath:
    cdef Buffers tables
    cdef int length
    cdef int width
    cdef double* costs  # in: by position and value
    cdef int32_t* path  # out: a value for each position
    cdef int64_t work   # out

    # Fills in `path`, and returns whether it keeps the row's rules. Side constraints are followed greedily,
    # by multipliers that each call corrects, so where they bind the path may not be the very cheapest.
    cdef bint find(self, int row, double typical_cost) noexcept nogil
    # The cost of some values in the row's own terms and constraints; infinite if they break a rule.
    cdef double own_cost(self, int row, const int32_t* values) noexcept nogil

    # Private.
    cdef const Layer* layers         # by row and position; one more closes the last
    cdef const int32_t* first_arc    # per state
    cdef const Arc* arcs
    cdef const int32_t* steps        # by row, position and value
    cdef const int32_t* first_final  # per row
    cdef const double* final_cost
    cdef int margin                  # around each state's costs to go, so that a step never reads another's

    cdef const int32_t* first_side  # per row
    cdef const double* base         # per side constraint
    cdef const double* weight
    cdef const double* amounts      # by side constraint, position and value
    cdef const double* least        # by side constraint and position: what is still to come at least
    cdef double* multipliers        # per side constraint

    cdef float* adjusted  # the costs with the multipliers' terms added
    cdef float* to_go     # by state and resource
    cdef double* levels   # per side constraint of the row being solved
    cdef double* regrets  # likewise: what it has cost to be blocked by it, per unit

    cdef void _backward_pass(self, int row) noexcept nogil
    cdef bint _forward_pass(self, int row, double typical_cost) noexcept nogil
    cdef double _sure_cost(self, int side, double level, int position) noexcept nogil
