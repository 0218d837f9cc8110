"""The base class of the searches for the shortest schedule."""

from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX
from libc.string cimport memcpy

from mixanneal.kernel.core cimport EXHAUSTED, HOPEFUL, LEADING, RUNNING, Outlook, clipped

cdef enum:
    BATCHES_PER_ROUND = 200  # more follow the cooling more closely, and cost more

# Beside the annealing's 1, where it does not know all the rules. A longer trial is lost if it breaks them.
cdef double TRIAL_SHARE = 0.25


cdef class MakespanHeuristic(Heuristic):
    """makespan_search.pxd states the contract. If it is `exact`, it knows all the rules."""

    def __init__(self, Chain chain not None, str name, network, bint exact):
        super().__init__(chain.run, name, LEADING, (INFINITY if exact else TRIAL_SHARE,) * 2)
        self.chain = chain
        self.random = &chain.run.random
        self.count = len(network.cells)
        self.cells = <int32_t*>self.tables.copy_of("cells", network.cells, "int32")
        self.bound = network.bound
        self.spans = <Spans*>self.buffers.block("spans", sizeof(Spans))
        self.spans.best = self.spans.shown = INT64_MAX
        self.best_point = self.buffers.doubles("best", chain.space.size)

    cdef Outlook outlook(self) noexcept nogil:
        return EXHAUSTED if self.spans.best <= self.bound else HOPEFUL

    cdef int begin(self, double length, bint warm) except -1 nogil:
        if self.spans.best == INT64_MAX:
            memcpy(self.best_point, self.run.best_point(), self.chain.space.size * sizeof(double))
            self.adopt()
        self.spans.of_round = INT64_MAX
        self.spans.batch = <int64_t>clipped(length / BATCHES_PER_ROUND, 8, 1e9)
        self.begin_round(length, warm)
        return 1

    cdef int64_t advance(self, double progress) except -1 nogil:
        cdef int64_t spare = self.run.remaining() - 1  # one evaluation is kept for showing the best
        cdef int64_t evaluated = self.search(progress, min(self.spans.batch, spare)) if spare else 0
        if self.spans.best < self.spans.shown or not spare:
            self._show_best()
        return self.run.count_refused(evaluated) if evaluated else 0

    cdef int end(self) except -1 nogil:
        if self.spans.best < self.spans.shown and self.run.halt == RUNNING:
            self._show_best()
        if self.spans.of_round <= self.spans.best:
            self.chain.lowest = self.run.best.objective[0]
        return 0

    cdef int _show_best(self) except -1 nogil:
        cdef int k, cell
        for k in range(self.count):
            cell = self.cells[k]
            self.best_point[cell] = min(self.best_point[cell], self.chain.space.upper[cell])
        self.spans.shown = self.spans.best
        return self.run.load(self.best_point)

    cdef void adopt(self) noexcept nogil:
        pass

    cdef void begin_round(self, double length, bint warm) noexcept nogil:
        pass

    cdef int64_t search(self, double progress, int64_t most) noexcept nogil:
        return most
