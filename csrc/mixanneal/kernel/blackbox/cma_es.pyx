"""Samples from a distribution that learns how variables are coupled, and begins anew when it is spent."""

from libc.math cimport INFINITY, exp, fabs, log
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from mixanneal.kernel.core cimport uniform

cdef enum:
    MOST_SAMPLES = 512
    CMA_DOUBLINGS = 7  # of the population, after which it begins small again
    WINDOW = 10    # generations over which progress is judged

cdef double CMA_REACH = 0.25     # the first deviation, as a share of each range
cdef double NEAR_SPAN = 3    # e-folds by which it may be less near the best point
cdef double STALL = 30       # samples per cell without a gain, beyond a window's
cdef double HOPELESS = 30    # the lag behind the best, in multiples of a window's progress
cdef double CMA_NEED = 30        # calls per cell


ctypedef struct Episode:
    int64_t count         # begun so far
    int64_t generation    # 0 if the next turn begins a new one
    int64_t improved_at
    Height lowest
    Height leaders[WINDOW]  # the best of each recent generation, as a ring


cdef class CmaEs(Searcher):
    """Begins anywhere, with ever larger populations, or else `near` the best point."""

    cdef CmaDistribution gaussian
    cdef bint near
    cdef Episode* episode
    cdef double* lowest_point
    cdef double* point
    cdef Height heights[MOST_SAMPLES]
    cdef int order[MOST_SAMPLES]

    def __init__(self, Ground ground not None, double share, bint near):
        super().__init__(ground, "near samples" if near else "samples", share, CMA_NEED * ground.size)
        self.gaussian = CmaDistribution(ground, self.name, MOST_SAMPLES)
        self.near = near
        self.episode = <Episode*>ground.buffers.block(self.name, sizeof(Episode))
        self.lowest_point = ground.buffers.doubles(f"{self.name}.lowest", ground.size)
        self.point = self.tables.doubles("point", ground.size)

    cdef int64_t take_turn(self) except -1 nogil:
        cdef int64_t size = self.ground.size
        if self.episode.generation == 0:
            self._begin()
        self._price_generation()
        if not self.gaussian.learn(self.order) or self._is_spent():
            self.episode.generation = 0
            self.ground.go_to(self.lowest_point)
            self.ground.descend(2 * self.ground.reals + 10)
        return (self.gaussian.rates.population * (size + 30) + size * size // 6) * size // 2

    cdef void _begin(self) noexcept nogil:
        cdef double population = 4 + 3 * log(self.ground.size), reach = CMA_REACH
        if self.near:
            self.ground.read_best(self.gaussian.mean)
            reach *= exp(-NEAR_SPAN * uniform(self.ground.random))
        else:
            self.ground.draw(self.gaussian.mean)
            population *= 1 << self.episode.count % (CMA_DOUBLINGS + 1)
        self.gaussian.reset(min(<int>population, <int>MOST_SAMPLES), reach)
        self.episode.count += 1
        self.episode.improved_at = 0
        self.episode.lowest = Height(INFINITY, 0)
        self.ground.read(self.lowest_point)  # in case the run halts before the first sample

    cdef int _price_generation(self) except -1 nogil:
        cdef Episode* episode = self.episode
        cdef int k, place
        for k in range(self.gaussian.rates.population):
            self.gaussian.draw(k, self.point)
            self.ground.visit(self.point, &self.heights[k])
            if is_clearly_lower(self.heights[k], episode.lowest):
                episode.lowest, episode.improved_at = self.heights[k], episode.generation
                memcpy(self.lowest_point, self.point, self.ground.size * sizeof(double))
            place = k
            while place and is_lower(self.heights[k], self.heights[self.order[place - 1]]):
                self.order[place] = self.order[place - 1]
                place -= 1
            self.order[place] = k
        episode.leaders[episode.generation % WINDOW] = self.heights[self.order[0]]
        episode.generation += 1
        return 0

    cdef bint _is_spent(self) noexcept nogil:
        """Once it has stalled, or its values vary too little to make up what it lags behind the best."""
        cdef const Episode* episode = self.episode
        cdef Height best = self.ground.best()
        cdef double low = INFINITY, high = -INFINITY
        cdef int k
        cdef double patience = WINDOW + STALL * self.ground.size / self.gaussian.rates.population
        if episode.generation - episode.improved_at > patience:
            return True
        if episode.generation < WINDOW:
            return False
        for k in range(WINDOW):
            if episode.leaders[k].flaw != best.flaw:
                return False
            low, high = min(low, episode.leaders[k].value), max(high, episode.leaders[k].value)
        return high - low <= 1e-13 * fabs(low) or HOPELESS * (high - low) < low - best.value
