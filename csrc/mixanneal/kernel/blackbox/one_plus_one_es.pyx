"""The (1+1) evolution strategy with the one-fifth rule (Rechenberg, 1973), which pays when calls are few.

Ours always goes on from the best point, rounds discrete cells, and begins anew once its steps have vanished.
"""

from libc.math cimport exp
from libc.stdint cimport int64_t

from mixanneal.kernel.core cimport REAL, Score, below, is_better, normal

cdef enum:
    ES_TURN_TRIALS = 10

cdef double LONGEST = 0.2        # step, as a share of each range: longer ones mostly hit the bounds
cdef double SHORTEST = 1e-9      # and shorter ones are better left to the local search
cdef double PACE = 0.3           # e-folds of length that a success is worth: quick against steady
cdef double CELLS = 20           # that move at once, on average: more would seldom all go well
cdef double INTEGER_FLOOR = 0.4  # an integer's least deviation, so that rounding does not freeze it


cdef class OnePlusOneEs(BlackBoxHeuristic):
    """The length of its steps is steady when one in five succeeds."""

    cdef double* length
    cdef double* point

    def __init__(self, BlackBox box not None, double share):
        super().__init__(box, "strides", share, 0)
        self.length = self.buffers.doubles("length", 1)
        self.point = self.tables.doubles("point", box.size)

    cdef int64_t advance(self, double progress) except -1 nogil:
        cdef Score before, after
        self.box.go_to_best()
        for _ in range(ES_TURN_TRIALS):
            if self.length[0] < SHORTEST:
                self.length[0] = LONGEST
            before = self.box.score()[0]
            self._draw()
            self.box.visit(self.point, &after)
            self.length[0] *= exp(-PACE / 4 if is_better(&before, &after, 1) else PACE)
            self.length[0] = min(self.length[0], LONGEST)
        return ES_TURN_TRIALS * 10 * self.box.size

    cdef void _draw(self) noexcept nogil:
        cdef double lower, upper, deviation
        cdef int i
        self.box.read(self.point)
        for i in range(self.box.size):
            if below(self.box.random, self.box.size) >= CELLS:
                continue
            lower, upper = self.box.lower[i], self.box.upper[i]
            deviation = self.length[0] * (upper - lower)
            if self.box.kind[i] != REAL:
                deviation = max(deviation, INTEGER_FLOOR)
            self.point[i] = self.box.nearest(i, self.point[i] + deviation * normal(self.box.random))
