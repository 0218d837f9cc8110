"""A user's move as one of the default method's neighbourhoods."""

from libc.stdint cimport int64_t

from mixanneal.kernel.core cimport REAL, RUNNING, relative_step
from mixanneal.kernel.variations cimport Variation

cdef enum:
    MOST_IDLE = 100  # then the unchanged point is evaluated, since rounds are counted in evaluations


cdef class UserMove(Neighbourhood):
    cdef Variation variation
    cdef int64_t* idle  # draws in a row that gave no candidate

    def __init__(self, Chain chain not None, Variation variation not None, str name):
        super().__init__(chain, name, 0)
        self.variation = variation
        self.cells, self.values = variation.cells, variation.values
        self.idle = chain.buffers.longs(f"{name}.idle", 1)
        variation.keep_state_in(chain.buffers)

    cdef int draw(self) except -1 nogil:
        cdef int64_t work = self.variation.work, invalid = self.variation.tally.invalid
        cdef int k, cell, count = self.variation.draw()
        self.chain.work += self.variation.work - work
        self.step_length = 0
        for k in range(count):
            cell = self.cells[k]
            self.step_length = max(self.step_length, self._length_of(cell, self.values[k] - self.point[cell]))
        self.idle[0] = 0 if count else self.idle[0] + 1 + self.variation.tally.invalid - invalid
        if self.idle[0] >= MOST_IDLE and self.chain.run.halt == RUNNING:
            self.cells[0], self.values[0], self.idle[0], count = 0, self.point[0], 0, 1
        return count

    cdef inline double _length_of(self, int cell, double step) noexcept nogil:
        if self.space.kind[cell] != REAL:
            return 1
        return relative_step(step, self.space.lower[cell], self.space.upper[cell])

    cdef void learn(self, bint kept) noexcept nogil:
        if self.step_length:
            self.variation.learn(kept)

    cdef void restart(self, bint warm) noexcept nogil:
        self.variation.restart()
