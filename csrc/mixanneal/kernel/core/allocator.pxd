# Shares effort among the arms of a bandit: kinds of move, heuristics, or shapes of region.
#
# An arm's share follows its recent gain per effort, relative to the best arm's, but never falls below a least
# share with which it can prove itself again. That is probability matching (Thierens, 2005). Ours draws no
# lots: as in stride scheduling, the arm that has had the least effort for its share goes next. Effort is
# counted and never timed, so that a run can be repeated.

cimport cython


ctypedef struct Arm:
    double least_share
    double most_share
    double gain    # this and the effort fade, so they show the recent past
    double effort
    double debt    # all effort received, each part divided by the share at the time
    bint is_idle   # if so, it is not chosen


@cython.final
cdef class Allocator:
    cdef int count
    cdef Arm* arms

    # The arm whose turn it is, the first among equals; -1 if all are idle.
    cdef int choose(self) noexcept nogil
    # The arm with the greatest share, likewise.
    cdef int leader(self) noexcept nogil
    cdef double share(self, int arm) noexcept nogil
    # Books effort that the arm has received, which delays its next turn.
    cdef void charge(self, int arm, double effort) noexcept nogil
    # Learns from a turn. What was known of the arm before is multiplied by `fading`.
    cdef void record(self, int arm, double gain, double effort, double fading) noexcept nogil
    # Learns from a contest, where gains cannot be compared: it counts for the winner and against all others.
    cdef void record_win(self, int winner) noexcept nogil
    # Forgets all gains and debts.
    cdef void restart(self) noexcept nogil
