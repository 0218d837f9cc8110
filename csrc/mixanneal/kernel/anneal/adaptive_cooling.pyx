"""Cooling that spends a round where the point takes shape."""

cimport cython
from libc.math cimport INFINITY, pow
from libc.string cimport memset

cdef enum:
    LEVELS = 320
    FIRST_WARM_LEVEL = 45

cdef double COOLING = 0.8  # a level's temperature over the last one's: finer levels get less evidence each
# The guess for a level that has not been measured. A stronger prior is steadier, and slower to learn.
cdef double SLOWING = 0.75       # its mobility over the last one's
cdef double PRIOR_EVENTS = 0.5   # how much evidence that guess is worth
cdef double FREE_MOBILITY = 0.3  # of a chain that keeps nearly every move, if there is one per cell
# The band of levels that gets the time. A wide one wastes some, and a narrow one may miss the best levels.
cdef double HOT_SHARE = 0.1      # a level is hot with this share of the top's mobility,
cdef double HOT_MOBILITY = 1.5   # or with this much
cdef double COLD_MOBILITY = 1e-3
cdef double FROZEN_SHARE = 0.02  # of the cold mobility: the cooling ends there
cdef double LEAST_WORTH = 0.05   # of a hot or a frozen level, where one in between is worth 1
cdef double FRUITLESS = 0.5      # discounts each level below the lowest fruitful one
# A warm round heats up in steps. Quicker heating leaves more time to cool, but overshoots.
cdef int HEATING_STEP = 2             # levels
cdef double HEATING_PROGRESS = 0.005  # of the round, per step
cdef double LONGEST_HEATING = 0.3
cdef double QUENCH_FROM = 0.985  # the rest of a round is at temperature 0, to end in a local minimum


@cython.final
cdef class AdaptiveCooling:
    """adaptive_cooling.pxd states the contract."""

    def __init__(self, Chain chain not None):
        self.levels = <Level*>chain.buffers.block("cooling.levels", LEVELS * sizeof(Level))
        self.now = <CoolingState*>chain.buffers.block("cooling", sizeof(CoolingState))

    cdef void reset(self, double top) noexcept nogil:
        memset(self.levels, 0, LEVELS * sizeof(Level))
        self.now.top = top
        self.now.fruitful[0] = self.now.fruitful[1] = LEVELS
        self.now.cool_level = FIRST_WARM_LEVEL
        self.now.cool_mobility = INFINITY

    cdef void begin_hot(self) noexcept nogil:
        self.now.fruitful[2], self.now.fruitful[1] = self.now.fruitful[1], self.now.fruitful[0] or LEVELS
        self.now.fruitful[0] = 0
        self.now.wanted = 0
        self.now.above = FREE_MOBILITY
        self.now.top_mobility = self._mobility(0, FREE_MOBILITY)
        self._enter(0, 0)

    cdef void begin_warm(self, double mobility) noexcept nogil:
        self.now.fruitful[0] = LEVELS  # it begins at its best, so where it improves on that says nothing
        self.now.wanted = mobility
        self.now.level = min(self.now.cool_level + 2 * HEATING_STEP, LEVELS - 1)
        self.now.entered = self.now.level_trials = self.now.level_climbs = 0

    cdef double temperature(self, double progress) noexcept nogil:
        cdef CoolingState* now = self.now
        if now.wanted:
            self._heat(progress)
        if now.wanted:
            return now.top * pow(COOLING, now.level)
        if progress >= QUENCH_FROM:
            now.level = LEVELS
            return 0
        while progress >= now.leaving:
            now.above = self._mobility(now.level, now.above)
            now.top_mobility = max(now.top_mobility, now.above)
            self._enter(now.level + 1, now.leaving)
        return now.temperature * (1 - (1 - COOLING) * (progress - now.entered) / (now.leaving - now.entered))

    cdef void record(self, int64_t trials, double climbs, bint improved) noexcept nogil:
        if improved:
            self.now.fruitful[0] = max(self.now.fruitful[0], self.now.level)
        if self.now.wanted:  # a point that is heating up is not typical of its level
            self.now.level_trials += trials
            self.now.level_climbs += climbs
        elif self.now.level < LEVELS:
            self.levels[self.now.level].trials += trials
            self.levels[self.now.level].climbs += climbs
            self.levels[self.now.level].events += climbs > 0

    cdef void _heat(self, double progress) noexcept nogil:
        cdef CoolingState* now = self.now
        if progress < now.entered + HEATING_PROGRESS or now.level_trials == 0:
            return
        if now.level_climbs < now.wanted * now.level_trials and now.level > 0 and progress < LONGEST_HEATING:
            now.level = max(0, now.level - HEATING_STEP)
            now.entered = progress
            now.level_trials = now.level_climbs = 0
            return
        now.above = max(now.wanted, now.level_climbs / now.level_trials)
        now.top_mobility = max(FREE_MOBILITY, now.above / (3 * HOT_SHARE))
        if now.wanted <= now.cool_mobility:
            now.cool_level, now.cool_mobility = now.level, now.wanted
        now.wanted = 0
        self._enter(now.level, progress)

    cdef void _enter(self, int level, double progress) noexcept nogil:
        """Give a level its share of what is left of the round."""
        cdef CoolingState* now = self.now
        cdef double hot = min(HOT_MOBILITY, HOT_SHARE * now.top_mobility)
        cdef double cold = min(COLD_MOBILITY, 0.03 * hot)
        cdef double worth, own_worth = 1, total = 0, mobility = now.above
        cdef int lower, fruitful = max(now.fruitful[0], now.fruitful[1], now.fruitful[2])
        cdef double promise = pow(FRUITLESS, max(0, level - 1 - fruitful))
        for lower in range(level, LEVELS):
            mobility = self._mobility(lower, mobility)
            if lower > fruitful:
                promise *= FRUITLESS
            worth = LEAST_WORTH + promise / ((1 + pow(mobility / hot, 2)) * (1 + cold / mobility))
            total += worth
            if lower == level:
                own_worth = worth
            if mobility < FROZEN_SHARE * cold:
                break
        now.level = level
        now.temperature = now.top * pow(COOLING, level)
        now.entered = progress
        now.leaving = progress + (QUENCH_FROM - progress) * own_worth / total
        if own_worth == total:
            now.leaving = QUENCH_FROM

    cdef double _mobility(self, int level, double above) noexcept nogil:
        """What was measured, drawn towards the trend as far as the evidence is thin."""
        cdef const Level* measured = &self.levels[level]
        cdef double guess = SLOWING * above
        cdef double per_event = measured.climbs / measured.events if measured.events else 1
        cdef double prior_climbs = min(PRIOR_EVENTS * per_event, 100 * guess)
        return (measured.climbs + prior_climbs) / (measured.trials + prior_climbs / guess)
