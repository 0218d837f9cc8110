# A part of an objective, over a range of cells, that is evaluated from its structure and not term by term.
# Cells count from the range's first, and values from its lowest.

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
    cdef double value        # at `held`; the evaluator keeps it up to date
    cdef int64_t work        # the work done since the evaluator last collected it

    cdef Change* changes     # the pending move; no change in it is to the value held
    cdef int change_count
    cdef double known_rise   # by how much it raises the value, if a neighbourhood knows that; else NaN

    # Takes those of a proposal's changes that concern the range as the pending move.
    cdef void take(self, int count, const int32_t* cells, const double* values) noexcept nogil
    # Computes the value of `held` from scratch.
    cdef double load(self) noexcept nogil
    # By how much the pending move would raise the value.
    cdef double evaluate(self) noexcept nogil
    cdef void commit(self) noexcept nogil
