# Samples moves to learn the scales of the objectives and of each family of rules.

cimport cython
from libc.stdint cimport int32_t

from mixanneal.kernel.core cimport Buffers


ctypedef struct Sizes:  # of the changes that were not 0, as logarithms: they span many decades
    double count
    double total
    double squares


@cython.final
cdef class ScaleSampler(Observer):
    cdef Chain chain
    cdef Buffers tables
    cdef const int32_t* rule_starts
    cdef int families
    cdef int rule_count
    cdef Sizes* sizes        # per family of rules, then per rank
    cdef double* violations  # at the committed point
    cdef bint walking
    cdef int samples

    # Watches the chain's moves from a defined point on. It keeps them all if it is walking, or else none.
    cdef void begin(self, bint walking) noexcept nogil
    cdef bint wants_more(self) noexcept nogil
    cdef void end(self) noexcept nogil

    cdef bint has_seen(self, int rank) noexcept nogil
    # The typical change, moved by a number of standard deviations; 1 if none was seen.
    cdef double of_objective(self, int rank, double deviations) noexcept nogil
    cdef double of_rules(self, int family) noexcept nogil
