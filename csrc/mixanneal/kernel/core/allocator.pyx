"""The one budget allocator."""

cimport cython
from libc.math cimport INFINITY

cdef double WIN_FADING = 0.5  # per later win; lower follows a new winner sooner, and luck more readily


@cython.final
cdef class Allocator:
    """allocator.pxd states the contract. `shares` holds each arm's least and most share."""

    def __init__(self, Buffers buffers not None, str name, shares):
        self.count = len(shares)
        self.arms = <Arm*>buffers.block(name, self.count * sizeof(Arm))
        for arm, (least, most) in enumerate(shares):
            self.arms[arm].least_share, self.arms[arm].most_share = least, most

    cdef int choose(self) noexcept nogil:
        cdef int arm, chosen = -1
        for arm in range(self.count):
            if not self.arms[arm].is_idle and (chosen < 0 or self.arms[arm].debt < self.arms[chosen].debt):
                chosen = arm
        return chosen

    cdef int leader(self) noexcept nogil:
        cdef int arm, chosen = -1
        for arm in range(self.count):
            if not self.arms[arm].is_idle and (chosen < 0 or self.share(arm) > self.share(chosen)):
                chosen = arm
        return chosen

    cdef double share(self, int arm) noexcept nogil:
        cdef const Arm* own = &self.arms[arm]
        cdef double best_rate = 0
        cdef int other
        for other in range(self.count):
            if self.arms[other].gain > 0:
                best_rate = max(best_rate, self.arms[other].gain / self.arms[other].effort)
        if not (own.gain > 0 and 0 < best_rate < INFINITY):
            return own.least_share
        return max(own.least_share, own.most_share * (own.gain / own.effort / best_rate))

    cdef void charge(self, int arm, double effort) noexcept nogil:
        self.arms[arm].debt += effort / self.share(arm)

    cdef void record(self, int arm, double gain, double effort, double fading) noexcept nogil:
        self.arms[arm].gain = fading * self.arms[arm].gain + gain
        self.arms[arm].effort = fading * self.arms[arm].effort + effort

    cdef void record_win(self, int winner) noexcept nogil:
        cdef int arm
        for arm in range(self.count):
            self.record(arm, arm == winner, 1, WIN_FADING)

    cdef void restart(self) noexcept nogil:
        cdef int arm
        for arm in range(self.count):
            self.arms[arm].gain = self.arms[arm].debt = 0
