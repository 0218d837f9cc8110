"""Generalised simulated annealing as in GenSA (Xiang, Gubian, Suomela and Hoeng 2013).

Heavy-tailed jumps wrap round the box, and a local search follows each new best. Unlike GenSA's, our local
search keeps to the budget and moves the current point too; the smooth one is projected L-BFGS, not L-BFGS-B.
"""

from libc.math cimport INFINITY, M_LN2, M_PI, copysign, exp, fabs, floor, lgamma, log, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from mixanneal.kernel.core cimport RUNNING, Run

cdef double LONGEST_JUMP = 1e8       # a longer one is replaced by a uniform one
cdef double MOST_WRAPS = 1e9         # ours: beyond this, rounding would leave few places to land on
cdef int FIRST_SEARCH_PERIOD = 1000  # steps without a new best before a local search is made regardless

ctypedef struct GsaOptions:
    int64_t steps
    int64_t trials_per_step  # 0 for twice the number of coordinates
    int64_t patience         # steps without a new best that end the run; 0 for no limit
    double temperature
    double restart_temperature
    double visiting
    double acceptance
    bint local_search
    bint smooth
    bint simple_function
    bint trace

ctypedef struct GsaState:
    int64_t steps
    int64_t age         # steps since the last restart
    int64_t stale       # steps since the best improved
    int64_t unsearched  # steps since the best improved or a local search was made for want of that
    int64_t search_period


cdef class GSA(PublishedMethod):
    cdef GsaOptions options
    cdef GsaState* state
    cdef double* lowest  # committed point of the present step
    cdef double log_scale
    cdef double tail     # the power of the normal that divides a jump
    cdef int64_t trial   # within the present step

    def __init__(self, Run run not None, start, dict options):
        super().__init__(run, start, options)
        self.options = options
        self.options.trials_per_step = self.options.trials_per_step or 2 * self.size
        self.state = <GsaState*>self.buffers.block("state", sizeof(GsaState))
        self.state.search_period = self.size if self.options.simple_function else FIRST_SEARCH_PERIOD
        self.lowest = self.buffers.doubles("lowest", self.evaluator.space.size)
        self.tail = (self.options.visiting - 1) / (3 - self.options.visiting)
        self.row_width = 4

    def report(self, double factor):
        report = {"steps": self.state.steps}
        if self.options.trace:
            step, temperature, current, best = self.trace_rows().T
            report["trace"] = {
                "step": step, "temperature": temperature, "current": factor * current, "best": factor * best
            }
        return report

    cdef int advance(self) except -1 nogil:
        cdef int64_t best_before = self.run.best_evaluation
        cdef bint search_is_due = self.options.local_search and (
            self.state.unsearched + 1 >= self.state.search_period
        )
        self._cool()
        self._make_trials(search_is_due)

        self.state.unsearched += 1
        if self.run.best_evaluation != best_before:
            self.state.unsearched = 0
        if self.state.unsearched == 0 or self.state.age == 1:
            self._search_from(self.run.best_point())
        if search_is_due and self.state.unsearched:
            self._search_from(self.lowest)
            self.state.unsearched, self.state.search_period = 0, self.size
        self.state.stale = self.state.stale + 1 if self.run.best_evaluation == best_before else 0

        if self.options.trace:
            self._add_row()
        if self.state.steps == self.options.steps or 0 < self.options.patience <= self.state.stale:
            self.conclude()
        return 0

    cdef void _cool(self) noexcept nogil:
        cdef double visiting = self.options.visiting
        self.state.steps += 1
        self.state.age += 1
        self.run.temperature = visiting_temperature(self.options.temperature, visiting, self.state.age)
        if self.run.temperature < self.options.restart_temperature:
            self.state.age, self.run.temperature = 1, self.options.temperature
        self.log_scale = log(self.run.temperature) / (3 - visiting) + log_constant(visiting)

    cdef int _make_trials(self, bint keep_lowest) except -1 nogil:
        cdef double energy, lowest = INFINITY, temperature = self.run.temperature / self.state.age
        for self.trial in range(self.options.trials_per_step):
            if self.run.halt != RUNNING:
                break
            self.decide(is_accepted(self.attempt(), self.options.acceptance, temperature, &self.run.random))
            if keep_lowest:
                energy = self.energy(&self.evaluator.current)
                if energy < lowest or self.trial == 0:
                    lowest = energy
                    memcpy(self.lowest, self.evaluator.point, self.evaluator.space.size * sizeof(double))
        return 0

    cdef int generate(self) except -1 nogil:
        cdef int i
        if self.trial < self.size:
            for i in range(self.size):
                self._jump(i)
        else:
            self._jump(self.trial % self.size)
        return 0

    cdef inline void _jump(self, int i) noexcept nogil:
        cdef double divisor = 0, width = self.high[i] - self.low[i]
        cdef double jump = draw_normals(&self.shared.sampler, &self.run.random, &divisor)
        jump *= exp(self.log_scale - self.tail * log(fabs(divisor)))
        if not fabs(jump) <= LONGEST_JUMP:
            jump = copysign(max(LONGEST_JUMP, width) * self.draw(), jump)
        cdef double value = self.at(i) + jump, wraps = (value - self.low[i]) / width
        if fabs(wraps) > MOST_WRAPS:
            value = self.low[i] + self.draw() * width
        elif not 0 <= wraps <= 1:
            value = self.low[i] + (wraps - floor(wraps)) * width
        self.put(i, max(value, self.low[i] + 1e-10 * min(width, 1.0)))

    cdef int _search_from(self, const double* point) except -1 nogil:
        # GenSA's cap counts a gradient and an iteration as a round each.
        cdef int iterations = min(max(6 * self.size, 100), 1000) // 2
        if self.options.local_search:
            self.polish(point, self.options.smooth, iterations if self.options.smooth else 10 * iterations)
        return 0

    cdef int _add_row(self) except -1 nogil:
        cdef double* row = self.new_row()
        row[0] = self.state.steps
        row[1] = self.run.temperature
        row[2] = self.energy(&self.evaluator.current)
        row[3] = self.energy(&self.run.best)
        return 0


cdef double log_constant(double visiting) noexcept nogil:
    """The log of a jump's constant factor. GenSA's vanishes at 1, so there it is the normal law's."""
    if visiting == 1:
        return log(sqrt(0.5))
    cdef double excess = visiting - 1
    cdef double log_base = log(sqrt(M_PI) / (3 - visiting)) + (4 - visiting) * log(excess)
    log_base += (visiting - 2) / excess * M_LN2 - lgamma(1 / excess - 0.5)
    return log_base * excess / (3 - visiting)
