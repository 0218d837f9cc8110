# Divides the budget into rounds, each one cooling of the chain, and says when more would be in vain.
#
# Rounds start short and grow, so that an easy problem is solved early. Under a limit, a hard one then
# gets one long round for nearly all of the budget. Ranked objectives take their turns in phases.

cimport cython
from libc.stdint cimport int64_t

from mixanneal.kernel.core cimport Run, Score


ctypedef struct Moment:
    double evaluations
    double seconds


ctypedef struct Plan:
    int rank
    Moment phase_began
    Moment phase_ends      # infinite in what is not limited
    Moment began           # of the present round
    Moment ends
    double cost            # the last round's evaluations
    double length          # in evaluations, as planned
    bint is_long           # whether it takes most of what is left
    bint by_clock          # whether the round is stretched over its time instead
    double heat            # the mobility that a round from the best point heats up to; 0 for a fresh start
    double fruitful_heat   # the last with which the best was improved
    bint warm_phase        # whether all its rounds begin at the best point
    int64_t count          # rounds finished in this phase
    int matches            # rounds in a row that found the best again
    double lowest          # the least feasible objective of the present round
    double improved_at     # evaluations into the phase at the end of the last round that improved the best
    Score best             # as of then


@cython.final
cdef class Rounds:
    cdef Run run
    cdef Plan* plan
    cdef double shortest     # a round's length
    cdef double patience     # the evaluations that a phase gets at least
    cdef bint polishing      # whether a local search follows each round, and needs some of the budget
    cdef bint unlimited

    cdef void begin_phase(self, int rank, bint warm) noexcept nogil
    # A long round leaves the share `spared` of what is left to a turn after it.
    cdef void begin_round(self, double spared) noexcept nogil
    # Another search goes on in the same round: for so many times as long, or to the end after a long one.
    cdef void begin_turn(self, double times) noexcept nogil
    # From 0 at the round's beginning to 1 at its end.
    cdef double progress(self) noexcept nogil
    # Whether this round has improved the best by more than rounding. `scale` is a move's typical change.
    cdef bint improved(self, double scale) noexcept nogil
    # Returns whether the phase is over.
    cdef bint end_round(self, double scale) noexcept nogil
    cdef bint out_of_time(self) noexcept nogil

    # Private.
    cdef double _evaluations_in(self, double seconds) noexcept nogil
    cdef double _next_length(self) noexcept nogil
    cdef double _margin(self, double scale) noexcept nogil


cdef inline double luby(int64_t count) noexcept nogil:
    """1, 1, 2, 1, 1, 2, 4, ...: Luby's restarts give rounds of every length the same share."""
    cdef int64_t span
    count += 1
    while True:
        span = 1
        while span < count:
            span = 2 * span + 1
        if span == count:
            return (span + 1) // 2
        count -= span // 2
