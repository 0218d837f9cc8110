"""The ground that the portfolio's searchers share."""

cimport cython
from libc.math cimport INFINITY, floor

from mixanneal.kernel.core cimport REAL, RUNNING, any_real, any_whole, below, clipped, coin

import numpy as np

cdef enum:
    MOST_ALTERNATIONS = 4
    MOST_SWEEPS = 20

# Slopes by differences are dear, so one local search takes no more of the calls left, nor in all, than this.
cdef double POLISH_SHARE = 0.4
cdef double MOST_POLISH_CALLS = 30_000
cdef double CLOCK_GRACE = 0.02  # of the time limit, in which the pace says too little


@cython.final
cdef class Ground:
    """ground.pxd states the contract."""

    def __init__(self, Run run not None, bint polish=True):
        space = run.evaluator.space
        lower, upper = space.bounds()
        cells = np.flatnonzero(lower < upper)
        self.run = run
        self.random = &run.random
        self.size = len(cells)
        self.reals = np.count_nonzero(space.kinds()[cells] == <int>REAL)
        self.local = LocalSearch(run) if polish and self.reals else None
        self.buffers = Buffers()
        self.tables = Buffers()
        self.cells = <int32_t*>self.tables.copy_of("cells", cells, "int32")
        self.lower = <double*>self.tables.copy_of("lower", lower[cells], "float64")
        self.upper = <double*>self.tables.copy_of("upper", upper[cells], "float64")
        self.kind = <int32_t*>self.tables.copy_of("kind", space.kinds()[cells], "int32")
        self.changed_cells = self.tables.ints("changed cells", self.size)
        self.changed_values = self.tables.doubles("changed values", self.size)
        self.scratch = self.tables.doubles("scratch", self.size)

    cdef double at(self, int i) noexcept nogil:
        return self.run.evaluator.point[self.cells[i]]

    cdef void read(self, double* point) noexcept nogil:
        cdef int i
        for i in range(self.size):
            point[i] = self.at(i)

    cdef void read_best(self, double* point) noexcept nogil:
        cdef const double* best = self.run.best_point()
        cdef int i
        for i in range(self.size):
            point[i] = best[self.cells[i]]

    cdef Height height(self) noexcept nogil:
        return height_of(&self.run.evaluator.current)

    cdef Height best(self) noexcept nogil:
        return height_of(&self.run.best)

    cdef double calls_left(self) noexcept nogil:
        cdef double seconds = self.run.seconds
        if not (self.run.evaluator.calls_python and seconds > CLOCK_GRACE * self.run.time_limit):
            return self.run.remaining()
        return min(self.run.remaining(), (self.run.time_limit - seconds) / seconds * self.run.evaluations)

    cdef void draw(self, double* point) noexcept nogil:
        cdef int i
        for i in range(self.size):
            if self.kind[i] == REAL:
                point[i] = any_real(self.random, self.lower[i], self.upper[i])
            else:
                point[i] = any_whole(self.random, self.lower[i], self.upper[i])

    cdef double nearest(self, int i, double value) noexcept nogil:
        return clipped(value if self.kind[i] == REAL else floor(value + 0.5), self.lower[i], self.upper[i])

    cdef int visit(self, const double* point, Height* height) except -1 nogil:
        return self._try(self._list_changes(point), height, False)

    cdef int shift(self, int i, double value, Height* height) except -1 nogil:
        self.changed_cells[0], self.changed_values[0] = self.cells[i], value
        return self._try(value != self.at(i), height, False)

    cdef int go_to(self, const double* point) except -1 nogil:
        cdef Height height
        return self._try(self._list_changes(point), &height, True)

    cdef int go_to_best(self) except -1 nogil:
        if is_clearly_lower(self.best(), self.height()):
            self.read_best(self.scratch)
            self.go_to(self.scratch)
        return 0

    cdef int polish(self, int max_iterations) except -1 nogil:
        if not self.run.evaluator.has_gradient:
            calls = min(POLISH_SHARE * self.calls_left(), MOST_POLISH_CALLS)
            max_iterations = <int>min(max_iterations, calls / (self.reals + 2))
        if self.local is not None and self.run.halt == RUNNING and max_iterations > 1:
            self.local.quasi_newton(max_iterations)
        return 0

    cdef int descend(self, int max_iterations) except -1 nogil:
        self.polish(max_iterations)
        for _ in range(MOST_ALTERNATIONS if self.reals < self.size else 0):
            if not self._step_discrete_cells():
                break
            self.polish(max_iterations)
        return 0

    cdef int _list_changes(self, const double* point) noexcept nogil:
        cdef int i, count = 0
        for i in range(self.size):
            if point[i] != self.at(i):
                self.changed_cells[count], self.changed_values[count] = self.cells[i], point[i]
                count += 1
        return count

    cdef int _try(self, int count, Height* height, bint always) except -1 nogil:
        if count == 0 or self.run.halt != RUNNING:
            height[0] = Height(INFINITY, 0) if count else self.height()
            return 0
        self.run.propose(count, self.changed_cells, self.changed_values)
        height[0] = height_of(&self.run.evaluator.trial)
        if always or not is_lower(self.height(), height[0]):
            self.run.commit()
        else:
            self.run.revert()
        return 0

    cdef int _step_discrete_cells(self) except -1 nogil:
        """Round the cells until none gains. Returns whether any did."""
        cdef int i = below(self.random, self.size), idle = 0
        cdef bint gained = False
        cdef double step
        for _ in range(MOST_SWEEPS * <int64_t>self.size):
            step = 1 if coin(self.random) else -1
            idle += 1
            if self.kind[i] != REAL and (self._stride(i, step) or self._stride(i, -step)):
                gained, idle = True, 1
            if idle == self.size:
                break
            i = (i + 1) % self.size
        return gained

    cdef int _stride(self, int i, double step) except -1 nogil:
        """Ever longer steps for as long as they gain. Returns whether the first did."""
        cdef Height before, after
        cdef bint gained = False
        while True:
            before = self.height()
            self.shift(i, self.nearest(i, self.at(i) + step), &after)
            if not is_clearly_lower(after, before):
                return gained
            step *= 2 if gained else 1
            gained = True


cdef class Searcher:
    def __init__(self, Ground ground not None, str name, double share, double need):
        self.ground = ground
        self.name = name
        self.share = share
        self.need = need
        self.tables = Buffers()

    cdef int64_t take_turn(self) except -1 nogil:
        with gil:
            raise NotImplementedError
