# Adaptive operator selection: the allocator shares the work among the neighbourhoods. A move's gain is the
# energy that it shifts, up or down, since an annealer needs moves that mix as much as moves that improve.

cimport cython
from libc.stdint cimport int64_t

from mixanneal.kernel.core cimport Allocator, Buffers, Tally


@cython.final
cdef class OperatorSelector:
    cdef Chain chain
    cdef tuple neighbourhoods
    cdef Buffers tables
    cdef void** members  # the same, for use without the GIL
    cdef int count
    cdef Allocator allocator
    cdef Tally* tallies
    cdef double* trials  # per member; they fade as its effort does, which gives the cost of one

    # One batch of one neighbourhood, as much work as `trials` of the cheapest. It leaves its tallies
    # in the chain, with the climbs multiplied by the neighbourhood's breadth.
    cdef int run(self, int64_t trials) except -1 nogil
    # One trial of a neighbourhood drawn at random, which the allocator learns nothing from.
    cdef int sample(self) except -1 nogil
    cdef void restart(self, bint warm) noexcept nogil

    # Private.
    cdef int _batch(self, int member, int64_t trials) except -1 nogil
