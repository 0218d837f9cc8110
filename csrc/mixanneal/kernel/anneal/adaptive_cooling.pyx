"""Cooling that spends a round where the point takes shape."""

cimport cython
from libc.math cimport INFINITY, pow
from libc.string cimport memset

cdef enum:
    RUNGS = 320
    FIRST_WARM_RUNG = 45
    HEATING_STRIDE = 2  # rungs

cdef double COOLING = 0.8           # the ratio of one rung's temperature to that of the one above
cdef double SLOWING = 0.75          # the same for mobility, where nothing is known
cdef double PRIOR_EVENTS = 0.5      # how much evidence that guess is worth
cdef double FREE_MOBILITY = 0.3     # of a chain that keeps nearly every move, if there is one per cell
cdef double HOT_SHARE = 0.1         # a rung is hot with this share of the top's mobility,
cdef double HOT_MOBILITY = 1.5      # or with this much
cdef double COLD_MOBILITY = 1e-3
cdef double FROZEN_SHARE = 0.02     # of the cold mobility: the ladder ends there
cdef double LEAST_WORTH = 0.05      # of a hot or a frozen rung, where one in between is worth 1
cdef double FRUITLESS = 0.5         # discounts each rung below the lowest fruitful one
cdef double HEATING_PROGRESS = 0.005  # per stride
cdef double LONGEST_HEATING = 0.3
cdef double QUENCH_FROM = 0.985


@cython.final
cdef class AdaptiveCooling:
    """ladder.pxd states the contract."""

    def __init__(self, Chain chain not None):
        self.rungs = <Rung*>chain.buffers.block("ladder.rungs", RUNGS * sizeof(Rung))
        self.now = <Descent*>chain.buffers.block("ladder", sizeof(Descent))

    cdef void reset(self, double top) noexcept nogil:
        memset(self.rungs, 0, RUNGS * sizeof(Rung))
        self.now.top = top
        self.now.fruitful[0] = self.now.fruitful[1] = RUNGS
        self.now.cool_rung = FIRST_WARM_RUNG
        self.now.cool_mobility = INFINITY

    cdef void begin_hot(self) noexcept nogil:
        self.now.fruitful[2], self.now.fruitful[1] = self.now.fruitful[1], self.now.fruitful[0] or RUNGS
        self.now.fruitful[0] = 0
        self.now.wanted = 0
        self.now.above = FREE_MOBILITY
        self.now.top_mobility = self._mobility(0, FREE_MOBILITY)
        self._enter(0, 0)

    cdef void begin_warm(self, double mobility) noexcept nogil:
        self.now.fruitful[0] = RUNGS  # it begins at its best, so where it improves on that says nothing
        self.now.wanted = mobility
        self.now.rung = min(self.now.cool_rung + 2 * HEATING_STRIDE, RUNGS - 1)
        self.now.entered = self.now.rung_trials = self.now.rung_climbs = 0

    cdef double temperature(self, double progress) noexcept nogil:
        cdef Descent* now = self.now
        if now.wanted:
            self._heat(progress)
        if now.wanted:
            return now.top * pow(COOLING, now.rung)
        if progress >= QUENCH_FROM:
            now.rung = RUNGS
            return 0
        while progress >= now.leaving:
            now.above = self._mobility(now.rung, now.above)
            now.top_mobility = max(now.top_mobility, now.above)
            self._enter(now.rung + 1, now.leaving)
        return now.temperature * (1 - (1 - COOLING) * (progress - now.entered) / (now.leaving - now.entered))

    cdef void record(self, int64_t trials, double climbs, bint improved) noexcept nogil:
        if improved:
            self.now.fruitful[0] = max(self.now.fruitful[0], self.now.rung)
        if self.now.wanted:  # a point that is heating up is not typical of its rung
            self.now.rung_trials += trials
            self.now.rung_climbs += climbs
        elif self.now.rung < RUNGS:
            self.rungs[self.now.rung].trials += trials
            self.rungs[self.now.rung].climbs += climbs
            self.rungs[self.now.rung].events += climbs > 0

    cdef void _heat(self, double progress) noexcept nogil:
        cdef Descent* now = self.now
        if progress < now.entered + HEATING_PROGRESS or now.rung_trials == 0:
            return
        if now.rung_climbs < now.wanted * now.rung_trials and now.rung > 0 and progress < LONGEST_HEATING:
            now.rung = max(0, now.rung - HEATING_STRIDE)
            now.entered = progress
            now.rung_trials = now.rung_climbs = 0
            return
        now.above = max(now.wanted, now.rung_climbs / now.rung_trials)
        now.top_mobility = max(FREE_MOBILITY, now.above / (3 * HOT_SHARE))
        if now.wanted <= now.cool_mobility:
            now.cool_rung, now.cool_mobility = now.rung, now.wanted
        now.wanted = 0
        self._enter(now.rung, progress)

    cdef void _enter(self, int rung, double progress) noexcept nogil:
        """Give a rung its share of what is left of the round."""
        cdef Descent* now = self.now
        cdef double hot = min(HOT_MOBILITY, HOT_SHARE * now.top_mobility)
        cdef double cold = min(COLD_MOBILITY, 0.03 * hot)
        cdef double worth, own_worth = 1, total = 0, mobility = now.above
        cdef int lower, fruitful = max(now.fruitful[0], now.fruitful[1], now.fruitful[2])
        cdef double promise = pow(FRUITLESS, max(0, rung - 1 - fruitful))
        for lower in range(rung, RUNGS):
            mobility = self._mobility(lower, mobility)
            if lower > fruitful:
                promise *= FRUITLESS
            worth = LEAST_WORTH + promise / ((1 + pow(mobility / hot, 2)) * (1 + cold / mobility))
            total += worth
            if lower == rung:
                own_worth = worth
            if mobility < FROZEN_SHARE * cold:
                break
        now.rung = rung
        now.temperature = now.top * pow(COOLING, rung)
        now.entered = progress
        now.leaving = progress + (QUENCH_FROM - progress) * own_worth / total
        if own_worth == total:
            now.leaving = QUENCH_FROM

    cdef double _mobility(self, int rung, double above) noexcept nogil:
        """What was measured, drawn towards the trend as far as the evidence is thin."""
        cdef const Rung* measured = &self.rungs[rung]
        cdef double guess = SLOWING * above
        cdef double per_event = measured.climbs / measured.events if measured.events else 1
        cdef double prior_climbs = min(PRIOR_EVENTS * per_event, 100 * guess)
        return (measured.climbs + prior_climbs) / (measured.trials + prior_climbs / guess)
