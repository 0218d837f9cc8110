"""Annealing and tabu search on the disjunctive graph, for shops in which a task needs at most one machine.

Only the moves that pass their estimate cost a pass over the graph. Within a machine they are the
neighbourhood N7 (Zhang, Li, Guan and Rao, 2007), on the critical path of the makespan or of a costly job
(Mati, Dauzere-Peres and Lahlou, 2011). Ours adds the machines' load to the energy, and searches a large plain
shop through windows of time.
"""

cimport cython
from libc.math cimport INFINITY, NAN, floor, pow, sqrt
from libc.stdint cimport INT64_MAX, int64_t, uint32_t, uint64_t

from mixanneal.kernel.anneal cimport Chain, standard_threshold
from mixanneal.kernel.core cimport below, next_bits, uniform

cdef double TRIALS_TO_MELT = 3000  # per task: a shorter round has no time to recover from the full heat

# Where tabu search suits, a long round ends in spells of it, each from the best schedule. Annealing finds the
# better region, and tabu search the better schedule within one.
cdef double COOLING_SHARE = 0.35
cdef double SPELL_TRIALS = 3000  # per task
cdef double TENURE = 6           # up to twice this: a short one cycles, and a long one bans too much

# Where more than a makespan counts, a round ends in a quench. A longer one gains more of the small costs, and
# leaves less time for the large ones.
cdef double QUENCH_SHARE = 0.04
cdef double QUENCH_POWER = 8  # of its fall to 0: a higher one leaves more time for the least costs
cdef double MINOR = 0.1       # of the temperature: less goes unheeded until then

# The energy counts the machines' mean load beside the makespan, and the more as they near being full.
cdef double FULL_LOAD_WEIGHT = 7

cdef enum:
    ANYWHERE = 77  # of 256 reassignments: those of a task that need not be critical

# A window is quicker but sees less: below about this many tasks, it loses more than it gains.
cdef double LEAST_WINDOW = 600
cdef double WINDOW = 6        # tasks per machine
cdef double UNBOUNDED = 0.1   # the share of the windows that hold every task
cdef double WINDOW_WORK = 20  # nodes updated, or the like, per task of the shop
cdef double LEAST_WORK = 4000


ctypedef struct ShopRound:
    double coolings
    double hot
    double cold
    double unit      # of the terms beside the makespan
    double load_weight
    int spells       # of tabu search
    int spell        # or -1 in the quench
    int64_t shortest  # makespan, in this round
    bint descending  # whether the last window ended in a record, which is then not worth stopping for


@cython.final
cdef class ShopSearch(Reassignments):
    cdef ShopRound* round
    cdef Tabu* tabu
    cdef const double* quantiles
    cdef double hot, cold              # the temperatures for the makespan
    cdef double terms_hot, terms_cold  # and for the other terms, in their unit
    cdef double terms_unit
    cdef double longest_cooling        # in trials per task
    cdef int window            # how many tasks one holds
    cdef int shared_machines
    cdef double least_load     # the least mean load of those
    cdef bint fades_load       # towards the end of a round, as it would outweigh the true costs of picks
    cdef bint suits_tabu
    # Shares of the moves, in 2^32nds.
    cdef uint32_t reassigning  # those that change a pick
    cdef uint32_t on_path      # those that start from the makespan's critical path
    cdef uint32_t to_ends      # of those, the shifts to an end of a block

    def __init__(self, Chain chain not None, dict layout, scope, shop):
        super().__init__(chain, "shop search", layout, scope, shop)
        self.quantiles = chain.quantiles
        self.round = <ShopRound*>self.buffers.block("round", sizeof(ShopRound))
        self.tabu = <Tabu*>self.buffers.block("tabu", sizeof(Tabu))
        self.hot, self.cold, self.terms_hot, self.terms_cold = shop.temperatures
        self.terms_unit, self.longest_cooling = shop.terms_unit, shop.longest_cooling
        self.shared_machines, self.least_load = shop.shared_machines, shop.least_load
        self.fades_load, self.suits_tabu = shop.fades_load, shop.suits_tabu
        self.reassigning, self.on_path, self.to_ends = [int(s * 0xFFFFFFFFU) for s in shop.move_shares]
        self.window = <int>max(LEAST_WINDOW, WINDOW * self.shared_machines)
        if self.is_independent or not self.is_plain:
            self.window = self.count
        self.state.best_span = INT64_MAX // 4
        self.shortest_round = 100.0 * self.count
        self.patience = min(50_000.0 * self.count, 2e7)

    cdef void begin_round(self, double length, bint warm) noexcept nogil:
        cdef double share = min(1, sqrt(length / (TRIALS_TO_MELT * self.count)))
        cdef ShopRound* round = self.round
        self.graph.has_terms = self.network.terms > self.first_term
        self.records.penalty = min(self.records.penalty, FIRST_CAP * self.unit / self.typical)
        if warm or share < 1 or not self.is_plain:
            self.adopt()
        cdef double unit = max(self.terms_unit, self._mean_slope() * self.typical)
        cdef double hot = self.hot + unit * self.terms_hot, cold = self.cold + unit * self.terms_cold
        cdef double span = self.elapsed(self.earliest, self.graph.sums.span) / self.stretch
        cdef double fullness = self.least_load / max(self.least_load, span)
        round.spell = round.spells = 0
        if self.suits_tabu and self.count < 2 * LEAST_WINDOW and not self._has_binding_deadlines():
            round.spells = <int>min((1 - COOLING_SHARE) * length / (SPELL_TRIALS * self.count), 1e6)
        round.coolings = max(1, floor(length / (self.longest_cooling * self.count)))
        round.hot = share * (2 * cold if warm else hot)
        round.cold = share * cold
        round.load_weight = (1 + FULL_LOAD_WEIGHT * pow(fullness, 10)) / self.shared_machines
        if self.evens_out:
            round.load_weight = 1 - EXCESS_WEIGHT
        round.load_weight *= self.weight * self.stretch
        round.shortest, round.unit = INT64_MAX, unit

    cdef bint _has_binding_deadlines(self) noexcept nogil:
        """Tabu search moves only on the makespan's path, so it could not keep them."""
        cdef bint has_deadlines = self.network.first_hard < self.network.terms
        return has_deadlines and self.records.penalty > 2 * LEAST_PENALTY * self.unit / self.typical

    cdef double _mean_slope(self) noexcept nogil:
        """Of the tasks that terms wait for. The more late jobs follow a task, the more its moves matter."""
        cdef double total = 0
        cdef int task, count = 0
        for task in range(self.count if self.graph.has_terms else 0):
            total += self.graph.details[task].slope
            count += self.graph.details[task].slope > 0
        return total / max(1, count)

    cdef int64_t search(self, double progress, int64_t wanted, int64_t most) noexcept nogil:
        cdef ShopRound* round = self.round
        cdef double unit
        if self.network.first_hard < self.network.terms or self.network.budgets:
            unit = self.unit if self.records.best.violation else self.weight * self.typical + round.unit
            self.adapt_penalty(self.state.cost.violation > 0, unit, progress)
        if not self.is_plain:
            if progress > 1 - QUENCH_SHARE:
                return self._quench((1 - progress) / QUENCH_SHARE, wanted)
            progress /= 1 - QUENCH_SHARE
        cdef double beyond = (progress - COOLING_SHARE) / (1 - COOLING_SHARE)
        if round.spells:
            progress = min(1, progress / COOLING_SHARE)
        elif progress < 1:
            progress = progress * round.coolings % 1
        cdef double temperature = round.hot * pow(round.cold / round.hot, progress)
        self.state.load_weight = round.load_weight * (max(0, 1 - 1.5 * progress) if self.fades_load else 1)
        self._heed(temperature)
        if not round.spells or beyond < 0 or wanted <= 4 * self.count:
            return self._anneal(temperature, wanted)
        if round.spell <= beyond * round.spells:
            round.spell = <int>(beyond * round.spells) + 1
            self.adopt()
        return self._tabu_search(wanted)

    cdef int64_t _quench(self, double left, int64_t most) noexcept nogil:
        """From the best schedule, for the costs that were too small to count at the round's temperatures."""
        cdef double temperature = self.round.cold * pow(max(0, left), QUENCH_POWER) / 4
        if self.round.spell >= 0:
            self.round.spell = -1
            self.adopt()
        self.state.load_weight = 0
        self._heed(0)
        return self._anneal(temperature, most)

    cdef void _heed(self, double temperature) noexcept nogil:
        """Terms and savings far below the temperature are left out of the estimates, to save time."""
        self.least_saving = MINOR * temperature
        if not self.is_plain:
            self.graph.has_terms = self.network.terms > self.first_term and (
                self.is_independent or not self.first_term or self.state.cost.violation > 0
                or self.round.unit >= MINOR * temperature
            )
            self.settle()  # for the new weights

    cdef int64_t _anneal(self, double temperature, int64_t most) noexcept nogil:
        cdef Graph* graph = &self.graph
        cdef bint needs_path = self.on_path > 0
        cdef int64_t span, trials = 0, work = 0
        cdef int64_t most_work = <int64_t>max(LEAST_WORK, WINDOW_WORK * self.count)
        self.run.temperature = temperature
        self._open_window()
        span = graph.sums.span
        while trials < most and work < most_work:
            trials += 1
            work += 10
            if not self._trial(temperature * standard_threshold(self.random, self.quantiles)):
                continue
            self.run.accepted += 1
            work += graph.end - graph.first
            if needs_path:
                self.trace_path()
            elif self.is_plain:
                self.last_critical()
            if self.is_plain and graph.sums.span < self.round.shortest <= span:
                if self.window == self.count or not self.round.descending:
                    break
        self._close_window()
        return trials

    cdef inline bint _trial(self, double threshold) noexcept nogil:
        cdef uint64_t kind = next_bits(self.random), bits = next_bits(self.random)
        cdef bint is_on_path = <uint32_t>(kind >> 32) < self.on_path
        if is_on_path and self.state.cost.violation > 0 and self.graph.has_terms:
            is_on_path = kind & 2  # the late tasks need more of the moves
        cdef bint is_quench = self.round.spell < 0  # which is mostly for the picks, critical or not
        cdef int task
        if <uint32_t>kind < self.reassigning or (is_quench and self.reassigning and kind & 1):
            if self.is_independent or is_quench or (bits & 255) < ANYWHERE:
                task = self.any_task()
                return self.reassign(task, self.is_on_longest(task), bits, threshold)
            task = self.path[self.critical_place(bits)] if is_on_path else self.costly_task()
            return self.reassign(task, is_on_path, bits, threshold)
        if self.is_independent:
            return self.rearrange(bits, threshold)
        if not is_on_path:
            return self.shift_nearby(self.costly_task(), False, bits, threshold)
        if <uint32_t>(kind << 16) <= self.to_ends:
            return self.shift_to_block_end(bits, threshold)
        return self.shift_nearby(self.path[self.critical_place(bits)], True, bits, threshold)

    cdef int64_t _tabu_search(self, int64_t most) noexcept nogil:
        """Some steps of tabu search. Each leaves room in the budget for all that it may evaluate."""
        cdef int64_t evaluated = 0
        cdef int _
        self.run.temperature = NAN
        for _ in range(<int>WINDOW_WORK):
            if evaluated + 4 * self.count > most:
                break
            self.trace_path()
            evaluated += max(1, self._tabu_step())
            self.settle()
            self.run.accepted += 1
        return evaluated

    cdef inline int _tabu_step(self) noexcept nogil:
        """Make the best move that is not tabu or that promises a record; failing that, a random one.

        Returns how many moves it evaluated, at most four for each critical task.
        """
        cdef const int32_t* path = self.path
        cdef int k, kind, end, evaluated = 0, forbidden = 0, ties = 0, begin = self.state.path_first
        cdef double rise, least = INFINITY
        cdef int64_t aspiration = self.state.best_span
        cdef BlockMove shift, best = BlockMove(0, 0, False)
        cdef Walk walk
        self.tabu.clock += 1
        while begin < self.count:
            end = begin
            while end + 1 < self.count and self.graph.places[path[end]].after == path[end + 1]:
                end += 1
            for k in range(begin, end):
                for kind in range(4 if k > begin else 2):
                    shift = BlockMove(k, end, kind & 1) if kind < 2 else BlockMove(begin, k, kind & 1)
                    if not shift.later and shift.last - shift.first == 1:
                        continue
                    evaluated += 1
                    if may_cycle(&self.graph, path[shift.first], path[shift.last], shift.later):
                        continue
                    walk = self.walk_shifted(path[shift.first], path[shift.last], shift.later)
                    rise = self.span_rise(&walk) + self.other_rise(&walk)
                    if self.graph.has_terms:  # or else they would break all ties the same way
                        rise += self.weight * uniform(self.random)
                    if rise > least:
                        continue
                    if walk.longest < aspiration or not is_tabu(self.tabu, path, shift):
                        ties = ties + 1 if rise == least else 1
                        if ties == 1 or below(self.random, ties) == 0:
                            best, least = shift, rise
                    elif not ties:
                        forbidden += 1
                        best = shift if below(self.random, forbidden) == 0 else best
            begin = end + 1
        if best.first < best.last:
            self.move_shifted(path[best.first], path[best.last], best.later)
        forbid_return(self.tabu, path, best, <int>TENURE + below(self.random, <int>TENURE + 1))
        return evaluated

    cdef void _open_window(self) noexcept nogil:
        """Now and then it is everything, so that long blocks can be crossed."""
        cdef int size = self.window, first
        if 2 * size <= self.count and uniform(self.random) >= UNBOUNDED:
            sort_by_time(&self.graph)
            first = below(self.random, self.count + size // 2) - 3 * size // 4
            self.graph.first = first = min(max(first, 0), self.count - size)
            self.graph.end = first + size
        self.trace_path()

    cdef void _close_window(self) noexcept nogil:
        if self.is_plain:
            self.settle()
            self.round.descending = self.graph.sums.span < self.round.shortest
            self.round.shortest = min(self.round.shortest, self.graph.sums.span)
