# A part of an objective, over a stretch of cells, that is priced from its structure instead of term by term.
# Cells count from the stretch's first, and values from its lowest.

from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.core cimport Buffers


ctypedef struct Change:
    int32_t cell
    int32_t value


cdef class Delta:
    cdef object data         # owns the tables, which all chains share
    cdef readonly Buffers buffers
    cdef readonly int first
    cdef readonly int count
    cdef double low
    cdef readonly int width  # how many values there are
    cdef int32_t* held       # each cell's committed value
    cdef double value        # of `held`; the evaluator keeps it up
    cdef int64_t work        # since the evaluator last took it

    cdef Change* changes     # the move in hand; no change in it is to the value held
    cdef int change_count
    cdef double quoted       # its price, if a neighbourhood knows that already; else NaN

    # Takes those of a proposal's changes that concern the stretch as the move in hand.
    cdef void take(self, int count, const int32_t* cells, const double* values) noexcept nogil
    # The value of `held`, from nothing.
    cdef double load(self) noexcept nogil
    # By how much the move in hand would raise the value.
    cdef double price(self) noexcept nogil
    cdef void commit(self) noexcept nogil
