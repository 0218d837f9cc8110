# Takes the ladder's place where a frozen point still makes many small climbs, as a schedule does. It steers
# the temperature so that a falling share of the climbs that it hears of is kept.

cimport cython
from libc.stdint cimport int64_t


ctypedef struct Setting:
    double temperature  # 0 until it has heard of a climb in this rank
    double share        # of the climbs, to be kept
    double step         # the relative fall in temperature for each that is
    int64_t rank


@cython.final
cdef class TargetAcceptance:
    cdef Chain chain
    cdef Setting* setting
    cdef double cells

    # For the progress of a round of some length. It is the ladder's until there is something to go by.
    cdef double temperature(self, double progress, double length, double ladders) noexcept nogil
    cdef void hear(self, double rise, bint kept) noexcept nogil
