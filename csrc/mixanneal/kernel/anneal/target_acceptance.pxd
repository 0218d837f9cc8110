# Cooling by a target rate of acceptance, as in the modified Lam schedule (Swartz, 1993; Boyan, 1998). Ours
# counts only uphill moves, and its target falls geometrically. It takes the place of AdaptiveCooling where a
# frozen point still makes many small climbs, as a schedule does.

cimport cython
from libc.stdint cimport int64_t


ctypedef struct Setting:
    double temperature  # 0 until it has observed a climb in this rank
    double share        # of the climbs, to be kept
    double step         # the relative fall in temperature for each that is
    int64_t rank


@cython.final
cdef class TargetAcceptance:
    cdef Chain chain
    cdef Setting* setting
    cdef double cells

    # For the progress of a round of some length. Returns `fallback` until a climb has been observed.
    cdef double temperature(self, double progress, double length, double fallback) noexcept nogil
    cdef void observe(self, double rise, bint kept) noexcept nogil
