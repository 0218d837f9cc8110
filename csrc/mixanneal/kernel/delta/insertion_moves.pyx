"""Taking a member out of a cascade and trying it in every place nearby, for about the cost of two tries."""

from libc.math cimport INFINITY, exp
from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.anneal cimport draw_threshold
from mixanneal.kernel.core cimport below, uniform

import numpy as np

cdef enum:
    LONGEST_REACH = 64

cdef double NEGLIGIBLE = 12  # temperatures above the best place


cdef class Reinsert(DeltaMove):
    """Taillard's way to price all insertions, and a heat bath to choose among them."""

    cdef HeadsAndTails cascade
    cdef const int32_t* run_begin  # per place, the run of free places that it is in
    cdef const int32_t* run_end
    cdef double* prices            # per place that the member could go to
    cdef double* layer

    def __init__(self, chain):
        self.cascade = chain.evaluator.delta
        first, count = self.cascade.first, self.cascade.count
        super().__init__(chain, "reinsert", count, min(count / 2, <int>LONGEST_REACH), 0)
        lower, upper = (bound[first:first + count] for bound in chain.space.bounds())
        walls = np.r_[-1, np.flatnonzero(lower == upper), count]
        wall = np.searchsorted(walls, np.arange(count))
        self.run_begin = <int32_t*>self.tables.copy_of("begin", walls[wall - 1] + 1, "int32")
        self.run_end = <int32_t*>self.tables.copy_of("end", walls[wall], "int32")
        self.prices = self.tables.doubles("prices", count)
        self.layer = self.tables.doubles("layer", self.cascade.depth + 1)

    cdef int64_t sift(self, int64_t trials) except -1 nogil:
        cdef int place = below(self.random, self.cascade.count)
        cdef int most = min(2 * <int64_t>LONGEST_REACH, self.chain.run.remaining())
        cdef int reach = min(<int>LONGEST_REACH, most)
        cdef int first = max(self.run_begin[place], place - reach), last
        last = min(self.run_end[place] - 1, place + reach, first + most)
        if place == self.run_end[place] or first == last:
            self.chain.work += 1
            return 1
        self._price_all(place, first, last)
        self.chain.work += self.cascade.work
        self.cascade.work = 0
        cdef int chosen = self._choose(first, last)
        self.refused = last - first - (chosen != place)
        if chosen != place:
            self._move(place, chosen)
        return last - first

    cdef void _price_all(self, int place, int first, int last) noexcept nogil:
        cdef const int32_t* held = self.cascade.held
        cdef const double* layer = self.cascade.head(place)
        cdef int other
        self.prices[place] = 0
        for other in range(place + 1, last + 1):
            self.cascade.forward(self.layer, layer, held[other])
            layer = self.layer
            self.prices[other] = self.cascade.through(layer, held[place], self.cascade.tail(other + 1))
            self.prices[other] -= self.cascade.value
        layer = self.cascade.tail(place + 1)
        for other in range(place - 1, first - 1, -1):
            self.cascade.backward(self.layer, layer, held[other])
            layer = self.layer
            self.prices[other] = self.cascade.through(self.cascade.head(other), held[place], layer)
            self.prices[other] -= self.cascade.value

    cdef int _choose(self, int first, int last) noexcept nogil:
        """By Boltzmann's weights, in one pass. The less the delta sees, the less it decides."""
        cdef double temperature = self.chain.temperature + self.leeway, lowest = 0, total = 0, weight, above
        cdef int other, chosen = first
        for other in range(first, last + 1):
            lowest = min(lowest, self.prices[other])
        for other in range(first, last + 1):
            above = self.prices[other] - lowest
            if above <= NEGLIGIBLE * temperature:
                weight = exp(-above / temperature) if above > 0 and temperature < INFINITY else 1
                total += weight
                if uniform(self.random) * total < weight:
                    chosen = other
        return chosen

    cdef int _move(self, int place, int chosen) except -1 nogil:
        cdef int k, step = 1 if chosen > place else -1, count = (chosen - place) * step + 1
        cdef double price = self.prices[chosen], threshold = draw_threshold(self.chain)
        for k in range(count):
            self.cells[k] = self.cascade.first + place + k * step
            self.values[k] = self.cascade.held[place + (k + 1) * step if k + 1 < count else place]
        # The heat bath has judged the delta's price already.
        return self.propose(count, price, threshold + (max(price, 0) if self.chain.rank == 0 else 0))
