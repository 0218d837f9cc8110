# Shares the counted work among the neighbourhoods, by what each has lately gained for it.

cimport cython
from libc.stdint cimport int64_t

from mixanneal.kernel.core cimport Buffers


ctypedef struct Record:
    int64_t tried
    int64_t kept
    double gain    # these three are of late: they fade with each batch
    double work
    double trials
    double debt    # work received, over the share deserved; the least in debt goes next


@cython.final
cdef class OperatorSelector:
    cdef Chain chain
    cdef tuple neighbourhoods
    cdef Buffers tables
    cdef void** members  # the same, for use without the GIL
    cdef int count
    cdef Record* records

    # One batch of one neighbourhood, as much work as `trials` of the cheapest. It leaves its tallies
    # in the chain, with the climbs multiplied by the neighbourhood's breadth.
    cdef int run(self, int64_t trials) except -1 nogil
    # One trial of a neighbourhood drawn at random, which the mix learns nothing from.
    cdef int sample(self) except -1 nogil
    cdef void restart(self, bint warm) noexcept nogil

    # Private.
    cdef int _batch(self, int member, int64_t trials) except -1 nogil
