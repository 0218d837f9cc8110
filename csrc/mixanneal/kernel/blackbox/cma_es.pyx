"""CMA-ES (Hansen and Ostermeier, 2001), restarted with growing populations (IPOP; Auger and Hansen, 2005).

Ours also restarts near the best point, gives up on an episode that cannot catch up with that point, and
ends each episode with a local search.
"""

from libc.math cimport INFINITY, exp, fabs, log
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from mixanneal.kernel.core cimport Score, compare_feasibility, is_better, make_worst, uniform

# Larger populations and first deviations see past more local minima, and converge more slowly.
cdef enum:
    MOST_SAMPLES = 512
    CMA_DOUBLINGS = 7  # of the population, after which it begins small again
    WINDOW = 10        # generations over which progress is judged

cdef double FIRST_DEVIATION = 0.25  # as a share of each range
cdef double NEAR_SPAN = 3           # e-folds by which it may be less near the best point
# Lower values end a bad episode sooner, and a slow good one too.
cdef double STALL = 30     # samples per cell without a gain, beyond a window's
cdef double HOPELESS = 30  # the lag behind the best, in multiples of a window's progress
cdef double CMA_NEED = 30  # calls per cell, with fewer of which it learns nothing


ctypedef struct Episode:
    int64_t count         # begun so far
    int64_t generation    # 0 if the next turn begins a new one
    int64_t improved_at
    Score lowest
    Score winners[WINDOW]  # the best of each recent generation, as a ring


cdef class CmaEs(BlackBoxHeuristic):
    """Begins anywhere, with ever larger populations, or else `near` the best point."""

    cdef CmaDistribution distribution
    cdef bint near
    cdef Episode* episode
    cdef double* lowest_point
    cdef double* point
    cdef Score scores[MOST_SAMPLES]
    cdef int order[MOST_SAMPLES]

    def __init__(self, BlackBox box not None, double share, bint near):
        super().__init__(box, "near samples" if near else "samples", share, CMA_NEED * box.size)
        self.distribution = CmaDistribution(box, self.name, MOST_SAMPLES)
        self.near = near
        self.episode = <Episode*>self.buffers.block("episode", sizeof(Episode))
        self.lowest_point = self.buffers.doubles("lowest", box.size)
        self.point = self.tables.doubles("point", box.size)

    cdef int64_t advance(self, double progress) except -1 nogil:
        cdef int64_t size = self.box.size
        if self.episode.generation == 0:
            self._begin()
        self._evaluate_generation()
        if not self.distribution.learn(self.order) or self._is_spent():
            self.episode.generation = 0
            self.box.go_to(self.lowest_point)
            self.box.descend(2 * self.box.reals + 10)
        return (self.distribution.rates.population * (size + 30) + size * size // 6) * size // 2

    cdef void _begin(self) noexcept nogil:
        cdef double population = 4 + 3 * log(self.box.size), deviation = FIRST_DEVIATION
        if self.near:
            self.box.read_best(self.distribution.mean)
            deviation *= exp(-NEAR_SPAN * uniform(self.box.random))
        else:
            self.box.draw(self.distribution.mean)
            population *= 1 << self.episode.count % (CMA_DOUBLINGS + 1)
        self.distribution.reset(min(<int>population, <int>MOST_SAMPLES), deviation)
        self.episode.count += 1
        self.episode.improved_at = 0
        make_worst(&self.episode.lowest)
        self.box.read(self.lowest_point)  # in case the run halts before the first sample

    cdef int _evaluate_generation(self) except -1 nogil:
        cdef Episode* episode = self.episode
        cdef int k, place
        for k in range(self.distribution.rates.population):
            self.distribution.draw(k, self.point)
            self.box.visit(self.point, &self.scores[k])
            if improves_on(&self.scores[k], &episode.lowest):
                episode.lowest, episode.improved_at = self.scores[k], episode.generation
                memcpy(self.lowest_point, self.point, self.box.size * sizeof(double))
            place = k
            while place and is_better(&self.scores[k], &self.scores[self.order[place - 1]], 1):
                self.order[place] = self.order[place - 1]
                place -= 1
            self.order[place] = k
        episode.winners[episode.generation % WINDOW] = self.scores[self.order[0]]
        episode.generation += 1
        return 0

    cdef bint _is_spent(self) noexcept nogil:
        """Once it has stalled, or its values vary too little to make up what it lags behind the best."""
        cdef const Episode* episode = self.episode
        cdef const Score* best = &self.run.best
        cdef double low = INFINITY, high = -INFINITY
        cdef int k
        cdef double patience = WINDOW + STALL * self.box.size / self.distribution.rates.population
        if episode.generation - episode.improved_at > patience:
            return True
        if episode.generation < WINDOW:
            return False
        for k in range(WINDOW):
            if best.undefined or compare_feasibility(&episode.winners[k], best):
                return False
            low, high = min(low, episode.winners[k].objective[0]), max(high, episode.winners[k].objective[0])
        return high - low <= 1e-13 * fabs(low) or HOPELESS * (high - low) < low - best.objective[0]
