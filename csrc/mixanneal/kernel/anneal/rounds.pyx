"""The lengths of rounds. The clock has no say in them until time is what runs out."""

cimport cython
from libc.math cimport INFINITY, fabs, floor, pow
from libc.stdint cimport INT64_MAX

from mixanneal.kernel.core cimport is_feasible

cdef double LONGEST_SEARCH = 27     # seconds, if the caller sets no limit
cdef double GROWTH = 2
cdef double EASY_GROWTH = 1.2       # once rounds keep finding the same best
cdef double TRIAL_SHARE = 0.04      # of the budget, for short rounds before the long one
cdef double LONG_SHARE = 0.98       # of what is left; the rest goes to cool rounds from the best point
cdef double POLISHED_SHARE = 0.6    # the same where a local search follows
cdef double CLOCK_GRACE = 0.05      # of a round's time, in which a slow start does not hurry it
cdef double PERSISTENCE = 12        # go on for this many times as long as the last improvement took
cdef double LEAST_HEAT = 0.004
cdef double MOST_HEAT = 4
cdef double HEATING = 4
cdef double EXACT_UP_TO = 2.0**53   # a double holds every whole number below this


@cython.final
cdef class Rounds:
    """rounds.pxd states the contract."""

    def __init__(self, Chain chain not None, int free_cells, bint polishing):
        self.run = chain.run
        self.plan = <Plan*>chain.buffers.block("rounds", sizeof(Plan))
        self.polishing = polishing
        self.unlimited = self.run.max_evaluations == INT64_MAX and self.run.time_limit == INFINITY
        if self.unlimited:
            self.run.time_limit = LONGEST_SEARCH
        if chain.evaluator.calls_python:
            self.shortest = 20.0 * free_cells + 20
            self.patience = min(1500.0 * free_cells, 50_000)
        else:
            self.shortest = 30.0 * free_cells + 200
            self.patience = min(12_000.0 * free_cells, 3_000_000)

    cdef void begin_phase(self, int rank, bint warm) noexcept nogil:
        """It gets an equal share of what the earlier ones have left."""
        cdef Plan* plan = self.plan
        cdef double phases = max(1, self.run.evaluator.ranks - rank)
        cdef double evaluations = INFINITY if self.run.max_evaluations == INT64_MAX else self.run.remaining()
        plan.rank = rank
        plan.phase_began = Moment(self.run.evaluations, self.run.seconds)
        plan.phase_ends = Moment(
            self.run.evaluations + evaluations / phases,
            self.run.seconds + (self.run.time_limit - self.run.seconds) / phases,
        )
        plan.warm_phase = warm
        plan.count = plan.matches = 0
        plan.heat = plan.fruitful_heat = plan.improved_at = 0
        plan.cost = 0
        plan.best = self.run.best

    cdef void begin_round(self, double spared) noexcept nogil:
        cdef Plan* plan = self.plan
        cdef double share = (1 - spared) * (POLISHED_SHARE if self.polishing else LONG_SHARE)
        cdef double evaluations = plan.phase_ends.evaluations - self.run.evaluations
        cdef double seconds = plan.phase_ends.seconds - self.run.seconds
        cdef double left = min(evaluations, self._evaluations_in(seconds))
        cdef double spent = self.run.evaluations - plan.phase_began.evaluations
        cdef bint hard = plan.count > 0 and plan.matches < 2 and self.run.evaluator.ranks > 0
        cdef bint stakes_all = hard and not (self.polishing or self.unlimited)
        plan.length = self._next_length()
        cdef bint last = 2 * plan.length > (1 - spared) * left or (stakes_all and spent > TRIAL_SHARE * left)

        if left < plan.cost:  # too little for a fresh start to catch up
            plan.heat = LEAST_HEAT
        elif not plan.warm_phase:
            plan.heat = 0
        elif last and plan.count:
            plan.heat = min(MOST_HEAT, HEATING * max(plan.fruitful_heat, HEATING * LEAST_HEAT))
        else:
            plan.heat = HEATING * plan.heat if 0 < plan.heat < MOST_HEAT else LEAST_HEAT

        plan.is_long = last
        plan.by_clock = last and left < evaluations
        if last:
            plan.length = max(1, share * left)
        plan.began = Moment(self.run.evaluations, self.run.seconds)
        plan.ends = Moment(
            self.run.evaluations + (max(1, share * evaluations) if last else plan.length),
            self.run.seconds + share * seconds,
        )
        plan.lowest = INFINITY

    cdef void begin_turn(self, double times) noexcept nogil:
        cdef Plan* plan = self.plan
        plan.began, plan.ends = Moment(self.run.evaluations, self.run.seconds), plan.phase_ends
        if not plan.is_long:
            plan.ends.evaluations = min(plan.ends.evaluations, self.run.evaluations + times * plan.length)

    cdef double progress(self) noexcept nogil:
        cdef const Plan* plan = self.plan
        cdef double grace = 0 if plan.by_clock else CLOCK_GRACE
        if plan.ends.seconds <= self.run.seconds:
            return 1
        cdef double timed = (self.run.seconds - plan.began.seconds) / (plan.ends.seconds - plan.began.seconds)
        cdef double counted = self.run.evaluations - plan.began.evaluations
        return max(counted / (plan.ends.evaluations - plan.began.evaluations), (timed - grace) / (1 - grace))

    cdef bint end_round(self, double scale) noexcept nogil:
        cdef Plan* plan = self.plan
        cdef double spent = self.run.evaluations - plan.phase_began.evaluations
        plan.count += 1
        plan.cost = self.run.evaluations - plan.began.evaluations
        if self.improved(scale):
            plan.best = self.run.best
            plan.improved_at = spent
            plan.fruitful_heat = plan.heat
            plan.matches = 0
        elif plan.heat == 0 and plan.lowest <= self.run.best.objective[plan.rank] + self._margin(scale):
            plan.matches += 1
        else:
            plan.matches = 0

        cdef double patience = self.patience * (1 if is_feasible(&self.run.best) else 5)
        if self.unlimited or plan.rank + 1 < self.run.evaluator.ranks:
            if spent >= max(patience, PERSISTENCE * plan.improved_at):
                return True
        if self.run.remaining() == 1:  # the plan may be that of a leader whose budget is one less
            return self.out_of_time()
        return self.run.evaluations >= plan.phase_ends.evaluations or self.out_of_time()

    cdef bint out_of_time(self) noexcept nogil:
        return self.run.seconds >= self.plan.phase_ends.seconds

    cdef double _evaluations_in(self, double seconds) noexcept nogil:
        """At the phase's pace so far. Its first moments say little, so they count as unlimited."""
        cdef double taken = self.run.seconds - self.plan.phase_began.seconds
        if self.plan.count == 0 or taken <= TRIAL_SHARE / 2 * seconds:
            return INFINITY
        return max(0, seconds) * (self.run.evaluations - self.plan.phase_began.evaluations) / taken

    cdef double _next_length(self) noexcept nogil:
        if self.polishing:  # what counts is the basin that a round ends in, and short ones may do for that
            return self.shortest * pow(luby(self.plan.count), 1.3)
        if self.plan.count == 0:
            return self.shortest
        return max(self.shortest, self.plan.length * (EASY_GROWTH if self.plan.matches >= 2 else GROWTH))

    cdef double _margin(self, double scale) noexcept nogil:
        """How much of a difference may be rounding. Between whole numbers none is, however large they are."""
        cdef double best = self.run.best.objective[self.plan.rank]
        cdef double margin = 1e-10 * scale + 1e-12 * fabs(best)
        return min(margin, 0.5) if best == floor(best) and fabs(best) < EXACT_UP_TO else margin

    cdef bint improved(self, double scale) noexcept nogil:
        cdef const Score* best = &self.run.best
        cdef const Score* before = &self.plan.best
        cdef int rank
        if not is_feasible(before):
            return best.undefined < before.undefined or best.violation < 0.999999 * before.violation
        for rank in range(self.plan.rank):
            if best.objective[rank] < before.objective[rank] - 1e-9 * fabs(before.objective[rank]):
                return True
        return best.objective[self.plan.rank] < before.objective[self.plan.rank] - self._margin(scale)
