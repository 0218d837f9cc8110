"""Greedy steps of many cells at once, from the best point: what pays first, and when calls are few."""

from libc.math cimport exp
from libc.stdint cimport int64_t

from mixanneal.kernel.core cimport REAL, below, normal

cdef enum:
    ES_TURN_TRIALS = 10

cdef double LONGEST = 0.2  # as a share of each range
cdef double SHORTEST = 1e-9
cdef double PACE = 0.3     # e-folds of length that a success is worth
cdef double CELLS = 20     # that move at once, at most and on average
cdef double ES_WHOLE_FLOOR = 0.4


cdef class OnePlusOneEs(Searcher):
    """Their length follows Rechenberg's rule: it is steady when one in five succeeds."""

    cdef double* length
    cdef double* point

    def __init__(self, Ground ground not None, double share):
        super().__init__(ground, "strides", share, 0)
        self.length = ground.buffers.doubles("strides", 1)
        self.point = self.tables.doubles("point", ground.size)

    cdef int64_t take_turn(self) except -1 nogil:
        cdef Height before, after
        self.ground.go_to_best()
        for _ in range(ES_TURN_TRIALS):
            if self.length[0] < SHORTEST:
                self.length[0] = LONGEST
            before = self.ground.height()
            self._draw()
            self.ground.visit(self.point, &after)
            self.length[0] *= exp(-PACE / 4 if is_lower(before, after) else PACE)
            self.length[0] = min(self.length[0], LONGEST)
        return ES_TURN_TRIALS * 10 * self.ground.size

    cdef void _draw(self) noexcept nogil:
        cdef double lower, upper, deviation
        cdef int i
        self.ground.read(self.point)
        for i in range(self.ground.size):
            if below(self.ground.random, self.ground.size) >= CELLS:
                continue
            lower, upper = self.ground.lower[i], self.ground.upper[i]
            deviation = self.length[0] * (upper - lower)
            if self.ground.kind[i] != REAL:
                deviation = max(deviation, ES_WHOLE_FLOOR)
            self.point[i] = self.ground.nearest(i, self.point[i] + deviation * normal(self.ground.random))
