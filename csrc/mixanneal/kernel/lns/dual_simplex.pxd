# A linear program whose columns' bounds keep changing, solved again each time by the dual simplex method.
#
# Rows are elastic: one may leave its bounds at a high price, so every program has a solution, and a higher
# objective says how far it is from a feasible one. Only the part of the basis that is not slack is inverted:
# the basic columns against the tight rows. So rows that seldom bind cost next to nothing.

cimport cython
from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.core cimport Buffers, Run


cdef enum Outcome:
    SOLVED
    CUT_OFF     # the objective is above the cutoff
    UNFINISHED  # the run has halted, or the pivots allowed are spent
    TOO_LARGE   # the inverse has no room for the basis


cdef enum Side:  # of its bounds. A quantity is basic unless it is at one
    BELOW = -2
    AT_LOW = -1
    INSIDE = 0
    AT_HIGH = 1
    ABOVE = 2


ctypedef struct Quantity:  # a column, or after those the level of a row; all scaled
    double value
    double low
    double high
    double price      # its reduced cost
    double norm       # Devex's estimate, for choosing the one to leave the basis
    int32_t side
    int32_t place     # of a basic column or a tight row in the inverse; otherwise -1
    bint is_suspect   # of being on another side than it is said to be


ctypedef struct Basis:
    int size
    int suspects
    int64_t pivots    # since the last fresh start
    double objective  # in the model's units; it never exceeds the optimum


ctypedef struct Candidate:
    int32_t quantity
    int32_t side      # on which it would be basic
    double slope      # not negative
    double room       # before its price is that side's


@cython.final
cdef class DualSimplex:
    cdef readonly int columns
    cdef Matrix by_row      # their `other` is the number of a quantity
    cdef Matrix by_column
    cdef Basis* basis

    cdef double value(self, int column) noexcept nogil
    cdef double price(self, int column) noexcept nogil
    cdef void bound(self, int column, double low, double high) noexcept nogil
    # Lets the basic values follow new bounds. Only after that is all of its state in the buffers.
    cdef void catch_up(self) noexcept nogil
    # Counts the candidates for the basis that it prices as evaluations of the run.
    cdef int solve(self, double cutoff, int most_pivots) except -1 nogil
    # Takes out the rounding errors that the values have gathered.
    cdef void refine(self) noexcept nogil

    # Private.
    cdef Run run
    cdef Buffers tables
    cdef int count          # of quantities
    cdef int capacity       # the inverse's rows, and their length
    cdef const double* costs
    cdef const double* units  # per column
    cdef double cost_unit
    cdef Quantity* quantities
    cdef int32_t* suspects
    cdef int32_t* basic     # the column of each row of the inverse
    cdef int32_t* tight     # and the row of each of its columns
    cdef double* inverse

    cdef Vector slopes      # of the leaving quantity, along those that are not basic
    cdef Vector changes     # of the rows' levels, and then of the basic columns
    cdef Vector tight_part  # of either, by place
    cdef Candidate* candidates

    cdef double _cost(self) noexcept nogil
    cdef void _restart(self) noexcept nogil
    cdef int _leaving(self) noexcept nogil
    cdef int _pivot(self, int leaving) noexcept nogil
    cdef const Candidate* _entering(self, int leaving, int direction, double* step) noexcept nogil
    cdef void _raise_norms(self, double factor) noexcept nogil
    cdef void _measure_slopes(self, int leaving) noexcept nogil
    cdef int _list_candidates(self, int direction) noexcept nogil
    cdef int _nearest(self, int count) noexcept nogil
    cdef void _reprice(self, int leaving, double step) noexcept nogil
    cdef void _exchange(self, int leaving, int entering, double slope) noexcept nogil
    cdef void _move(self, int column, int side) noexcept nogil
    cdef void _respond(self) noexcept nogil
    cdef void _apply(self, double step) noexcept nogil
    cdef void _suspect(self, int quantity) noexcept nogil
