"""A run's problem as a function of its free cells, and the base class of the heuristics that search it."""

cimport cython
from libc.math cimport floor

from mixanneal.kernel.core cimport (
    HOPEFUL, IMPROVING, REAL, RUNNING, UNABLE, Outlook, any_real, any_integer, below, clipped, coin,
    is_better, make_worst
)

import numpy as np

# Higher limits finish each descent more surely, and leave fewer calls for other basins.
cdef enum:
    MOST_ALTERNATIONS = 4  # between the reals and the discrete cells
    MOST_SWEEPS = 20       # over the discrete cells

# Finite differences are expensive, so one local search takes at most this share and this number of calls.
cdef double POLISH_SHARE = 0.4
cdef double MOST_POLISH_CALLS = 30_000
cdef double CLOCK_GRACE = 0.02  # of the time limit, in which the pace says too little


@cython.final
cdef class BlackBox:
    """black_box.pxd states the contract."""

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

    cdef const Score* score(self) noexcept nogil:
        return &self.run.evaluator.current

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
                point[i] = any_integer(self.random, self.lower[i], self.upper[i])

    cdef double nearest(self, int i, double value) noexcept nogil:
        return clipped(value if self.kind[i] == REAL else floor(value + 0.5), self.lower[i], self.upper[i])

    cdef int visit(self, const double* point, Score* score) except -1 nogil:
        return self._try(self._list_changes(point), score, False)

    cdef int shift(self, int i, double value, Score* score) except -1 nogil:
        self.changed_cells[0], self.changed_values[0] = self.cells[i], value
        return self._try(value != self.at(i), score, False)

    cdef int go_to(self, const double* point) except -1 nogil:
        cdef Score score
        return self._try(self._list_changes(point), &score, True)

    cdef int go_to_best(self) except -1 nogil:
        if improves_on(&self.run.best, self.score()):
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

    cdef int _try(self, int count, Score* score, bint always) except -1 nogil:
        if count == 0 or self.run.halt != RUNNING:
            score[0] = self.score()[0]
            if count:
                make_worst(score)
            return 0
        self.run.propose(count, self.changed_cells, self.changed_values)
        score[0] = self.run.evaluator.trial
        if always or not is_better(self.score(), score, 1):
            self.run.commit()
        else:
            self.run.revert()
        return 0

    cdef int _step_discrete_cells(self) except -1 nogil:
        """Cycles through the cells until none gains. Returns whether any did."""
        cdef int i = below(self.random, self.size), idle = 0
        cdef bint gained = False
        cdef double step
        for _ in range(MOST_SWEEPS * <int64_t>self.size):
            step = 1 if coin(self.random) else -1
            idle += 1
            if self.kind[i] != REAL and (self._step_on(i, step) or self._step_on(i, -step)):
                gained, idle = True, 1
            if idle == self.size:
                break
            i = (i + 1) % self.size
        return gained

    cdef int _step_on(self, int i, double step) except -1 nogil:
        """Ever longer steps for as long as they gain. Returns whether the first did."""
        cdef Score before, after
        cdef bint gained = False
        while True:
            before = self.score()[0]
            self.shift(i, self.nearest(i, self.at(i) + step), &after)
            if not improves_on(&after, &before):
                return gained
            step *= 2 if gained else 1
            gained = True


cdef class BlackBoxHeuristic(Heuristic):
    """`share` is its part of the effort, relative to the others, while none of them gains."""

    def __init__(self, BlackBox box not None, str name, double share, double need):
        super().__init__(box.run, name, IMPROVING, (share, FAVOUR * share))
        self.box = box
        self.need = need

    cdef Outlook outlook(self) noexcept nogil:
        return HOPEFUL if self.need <= max(0, self.box.calls_left()) else UNABLE
