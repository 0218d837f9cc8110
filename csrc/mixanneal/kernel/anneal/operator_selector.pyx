"""The mix of moves. It counts work and never reads the clock, so that a run can be repeated."""

cimport cython
from libc.math cimport INFINITY, lround

from mixanneal.kernel.core cimport below

cdef double LEAST_SHARE = 0.06  # of the best neighbourhood's, so that each can prove itself again
cdef double FADING = 0.02       # per batch of the best neighbourhood


@cython.final
cdef class OperatorSelector:
    """mix.pxd states the contract."""

    def __init__(self, Chain chain not None, neighbourhoods):
        cdef Neighbourhood neighbourhood
        self.chain = chain
        self.neighbourhoods = tuple(neighbourhoods)
        self.count = len(self.neighbourhoods)
        self.tables = Buffers()
        self.members = <void**>self.tables.block("members", self.count * sizeof(void*))
        for member, neighbourhood in enumerate(self.neighbourhoods):
            self.members[member] = <void*>neighbourhood
        self.records = <Record*>chain.buffers.block("mix", self.count * sizeof(Record))

    cdef int run(self, int64_t trials) except -1 nogil:
        cdef double best_rate = 0, cheapest = INFINITY, share = 1, fading
        cdef int member, chosen = 0
        cdef Record* record
        for member in range(self.count):
            record = &self.records[member]
            if record.debt < self.records[chosen].debt:
                chosen = member
            if record.work > 0:
                best_rate = max(best_rate, record.gain / record.work)
                cheapest = min(cheapest, record.work / record.trials)
        record = &self.records[chosen]
        trials = 1 + lround((trials - 1) * cheapest * record.trials / record.work) if record.work else 1
        if record.work > 0 and 0 < best_rate < INFINITY:
            share = max(LEAST_SHARE, record.gain / record.work / best_rate)

        cdef int64_t work = self.chain.evaluator.work
        self._batch(chosen, trials)
        work = 1 + self.chain.evaluator.work - work + self.chain.work
        fading = 1 - FADING / share
        record.gain = fading * record.gain + self.chain.gain
        record.work = fading * record.work + work
        record.trials = fading * record.trials + trials
        record.debt += work / share
        return 0

    cdef int sample(self) except -1 nogil:
        return self._batch(below(&self.chain.run.random, self.count), 1)

    cdef int _batch(self, int member, int64_t trials) except -1 nogil:
        cdef int64_t tried = self.chain.run.evaluations, kept = self.chain.run.accepted
        self.chain.climbs = self.chain.gain = self.chain.work = 0
        self.chain.stride = 1
        (<Neighbourhood>self.members[member]).run(self.chain, trials)
        self.chain.climbs *= (<Neighbourhood>self.members[member]).breadth
        self.records[member].tried += self.chain.run.evaluations - tried
        self.records[member].kept += self.chain.run.accepted - kept
        return 0

    cdef void restart(self, bint warm) noexcept nogil:
        cdef int member
        for member in range(self.count):
            self.records[member].gain = self.records[member].debt = 0
            (<Neighbourhood>self.members[member]).restart(warm)

    def counts(self):
        """How often each move was tried and kept, by its name."""
        counts = {}
        for member, neighbourhood in enumerate(self.neighbourhoods):
            count = counts.setdefault(neighbourhood.name, {"tried": 0, "kept": 0})
            count["tried"] += self.records[member].tried
            count["kept"] += self.records[member].kept
        return counts
