# The rows of an array with the limits that they share: a copy of the point on which whole rows can be tried.
#
# A limit at `level` has the slope `price + stiffness * level`, kept between 0 and its ceiling. With the
# rule's weight as the ceiling and a great stiffness that is the true cost. With less it is the augmented
# Lagrangian, under which a row may overdraw a limit at about the price that others would pay for the room.

cimport cython
from libc.stdint cimport int32_t

from mixanneal.kernel.anneal cimport Chain
from mixanneal.kernel.core cimport Buffers


ctypedef struct Limit:  # in units of a typical amount
    double level
    double price
    double ceiling


@cython.final
cdef class CouplingConstraints:
    cdef Buffers tables
    cdef Chain chain
    cdef ResourceShortestPath paths
    cdef int rows
    cdef int length
    cdef int width
    cdef double typical_cost       # the difference between two choices that are nearly as good

    cdef int32_t* held             # by row and position
    cdef double* own_costs         # per row, without the limits; infinite if it breaks a rule
    cdef int limit_count
    cdef Limit* limits
    cdef const double* weight      # per limit; infinite if it is hard
    cdef const int32_t* instance   # per limit: its rule, or -1
    cdef const double* unit        # per limit: the typical amount

    # Copies the chain's point.
    cdef void follow(self) noexcept nogil
    # Gives a row the cheapest values that its rules allow, after random costs of about `noise` have been
    # added. Returns how many cells changed.
    cdef int rebuild(self, int row, double stiffness, double noise) noexcept nogil
    # The move that takes some rows of the chain's point to the board's. Returns its count of cells.
    cdef int difference(self, int first_row, int end_row, int32_t* cells, double* values) noexcept nogil

    # Private.
    cdef double low
    cdef const int32_t* cells
    cdef const double* unary
    cdef const double* base
    cdef const int32_t* first_entry
    cdef const int32_t* limit
    cdef const double* amount

    cdef void _count(self, int row, double sign) noexcept nogil
    cdef void _price(self, int row, double stiffness, double noise) noexcept nogil
    cdef double _own_cost(self, int row, const int32_t* values) noexcept nogil
