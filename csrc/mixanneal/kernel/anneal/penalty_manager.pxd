# What breaking a rule costs. An instance's weight is its family's price times its own boost. The price
# rises while any of the family is broken and eases while none is, so that the chain keeps crossing the
# border of the feasible region. The boost does the same for one instance, and tells the stubborn apart.
# Each earlier rank, held at its best, is one more family.

cimport cython
from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.core cimport Buffers


ctypedef struct Family:
    double base   # the price at which breaking it typically costs as much as a move does
    double price


ctypedef struct Pace:
    double interval  # trials between adjustments
    double due       # trials until the next
    double boosting  # the relative step of a boost
    double pricing   # and that of a price


@cython.final
cdef class PenaltyManager:
    cdef Chain chain
    cdef Buffers tables
    cdef const int32_t* rule_starts
    cdef int rule_families
    cdef Family* families  # the rules', then the ranks'
    cdef double* boosts
    cdef Pace* pace

    cdef void calibrate(self, ScaleSampler survey) noexcept nogil
    # Before a round of about so many trials.
    cdef void restart(self, double trials) noexcept nogil
    # After a batch of trials.
    cdef void follow(self, int64_t trials, double progress) noexcept nogil

    # Private.
    cdef void _adjust(self, double progress) noexcept nogil
    cdef void _reprice(self, int family, bint broken, double easing) noexcept nogil
    cdef void _apply(self) noexcept nogil
