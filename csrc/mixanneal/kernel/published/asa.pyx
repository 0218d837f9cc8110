"""Adaptive simulated annealing, ASA (Ingber 1989), with the options of his program.

Each parameter has a temperature of its own for its jumps, and the cost has one for acceptance. Reannealing
resets them from the sensitivities at the best point. Ours takes those from exact gradients where it can.
"""

from libc.math cimport INFINITY, copysign, exp, fabs, log, pow, sqrt
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from mixanneal.kernel.core cimport (
    CONVERGED, REAL, RUNNING, Run, address_of, exponential, is_feasible, uniform
)
from mixanneal.kernel.nlp cimport FiniteDifferenceHessian

import numpy as np

EXITS = (None, "count_limit", "parameters_cold", "cost_cold", "cost_repeating", "invalid_states")

cdef enum Exit:
    NO_EXIT
    COUNT_LIMIT
    PARAMETERS_COLD
    COST_COLD
    COST_REPEATING
    INVALID_STATES

cdef enum:
    ASA_COLUMNS = 5     # of the trace, before those per coordinate
    ASA_REDRAWS = 1000  # of a jump that leaves the bounds

cdef double COLD = 1e-18           # a temperature below this ends the run, if its test is on
cdef double FROZEN = 1e-300        # the floor of all temperatures, which are divided by
cdef double FALLBACK_COST = 2.718  # the first cost temperature, if the samples give none

# A count of 0 is no limit. docs/methods.md says what each means.
ctypedef struct AsaOptions:
    int64_t limit_acceptances
    int64_t limit_generated
    int64_t limit_invalid_generated_states
    int64_t number_cost_samples
    int64_t acceptance_frequency_modulus
    int64_t generated_frequency_modulus
    int64_t maximum_cost_repeat
    double accepted_to_generated_ratio
    double cost_precision
    double delta_x
    double temperature_anneal_scale
    double asymp_exp_param
    double first_cost_temperature  # 0 to take it from samples
    int polish_iterations
    int gener_block
    int gener_block_max
    int gener_mov_avr
    bint parallel
    bint first_cost_by_spread
    bint reanneal_cost_by_level
    bint reanneal_cost_by_spread
    bint reanneal_cost_restarts
    bint threshold
    bint quench_parameters_scale
    bint quench_cost_scale
    bint sequential_parameters
    bint parameter_temperature_test
    bint cost_temperature_test
    bint trace

ctypedef struct AsaState:
    int64_t generated
    int64_t accepted
    int64_t recent_generated  # since the last new best
    int64_t recent_accepted
    int64_t best_generated    # the counts at the last new best
    int64_t best_accepted
    int64_t invalid           # undefined trials in a row
    int64_t repeats           # reannealings in a row at the best cost
    int64_t blocks
    Exit exit


cdef class ASA(PublishedMethod):
    cdef AsaOptions options
    cdef AsaState* state
    cdef AsaSchedule* schedules  # one per coordinate, then `cost`
    cdef AsaSchedule* cost
    cdef double* quench  # in the same order
    cdef const int32_t* reannealed
    cdef double* sensitivities  # per coordinate, at the best point
    cdef double* base_point  # over all cells: where the sensitivities were measured
    cdef double* gradient  # per cell
    cdef double* block_sizes  # the last few counts of recent trials, whose mean is the next block's size
    cdef FuzzyQuench fuzzy  # these three may be None
    cdef EliteArchive archive
    cdef FiniteDifferenceHessian hessian
    cdef object generating_function, acceptance_test, cost_schedule  # hooks, or None
    cdef object reanneal_parameters_function, reanneal_cost_function

    def __init__(self, Run run not None, start, dict options):
        super().__init__(run, start, options)
        self.options = options
        self.state = <AsaState*>self.buffers.block("state", sizeof(AsaState))
        self._set_schedules(options)
        self.reannealed = <int32_t*>self.buffers.copy_of(
            "reannealed", self.per_coordinate(options["reannealed"]), "int32"
        )
        self.sensitivities = self.buffers.doubles("slopes", self.size)
        self.base_point = self.buffers.doubles("anchor", self.evaluator.space.size)
        self.gradient = self.buffers.doubles("gradient", self.evaluator.space.size)
        sizes = np.full(self.options.gener_mov_avr, self.options.gener_block)
        self.block_sizes = <double*>self.buffers.copy_of("block wishes", sizes, "float64")
        self.row_width = ASA_COLUMNS + 2 * self.size + self.evaluator.space.size
        self.fuzzy = FuzzyQuench(self.buffers) if options["fuzzy"] else None
        self.hessian = FiniteDifferenceHessian(run) if options["curvature"] else None
        if options["multi_min"] > 1:
            self.archive = EliteArchive(
                self.evaluator.space, self.buffers, options["multi_min"], options["multi_min_spacing"]
            )
        self.generating_function = options["generating_function"]
        self.acceptance_test = options["acceptance_test"]
        self.cost_schedule = options["cost_schedule"]
        self.reanneal_parameters_function = options["reanneal_parameters_function"]
        self.reanneal_cost_function = options["reanneal_cost_function"]

    def _set_schedules(self, options):
        quench = np.append(self.per_coordinate(options["quench_parameters"]), options["quench_cost"])
        log_ratios = -np.log(self.per_coordinate(options["temperature_ratio_scale"]))
        log_ratios = np.append(log_ratios, log_ratios.mean() * options["cost_parameter_scale_ratio"])
        firsts = np.append(self.per_coordinate(options["initial_parameter_temperature"]), 1)
        self.quench = <double*>self.buffers.copy_of("quench", quench, "float64")
        self.schedules = <AsaSchedule*>self.buffers.block("thermostats", len(firsts) * sizeof(AsaSchedule))
        self.cost = self.schedules + self.size
        for i, (first, log_ratio) in enumerate(zip(firsts, log_ratios)):
            self.schedules[i] = AsaSchedule(first, log_ratio, rate=0, index=i < self.size, now=first)
        self._set_rates()

    cdef void _set_rates(self) noexcept nogil:
        cdef double power
        cdef bint scaled
        cdef int i
        for i in range(self.size + 1):
            scaled = self.options.quench_parameters_scale if i < self.size else self.options.quench_cost_scale
            power = self._power(i) if scaled else 1.0 / self.size
            self.schedules[i].rate = max(
                self.schedules[i].log_ratio * pow(self.options.temperature_anneal_scale, -power), FROZEN
            )

    def report(self, double factor):
        report = {
            "exit": EXITS[self.state.exit],
            "generated": self.state.generated,
            "accepted": self.state.accepted,
            "best_generated": self.state.best_generated,
            "best_accepted": self.state.best_accepted,
        }
        if self.hessian is not None:
            report |= self.hessian.report(factor)
        if self.archive is not None:
            if is_feasible(&self.run.best):
                self.archive.offer(self.run.best_point(), self.run.best.objective[0])
            points, values = self.archive.ranked()
            report |= {"best_points": points, "best_values": factor * values}
        if self.options.trace:
            edges = ASA_COLUMNS + self.size * np.arange(3)
            columns, temperatures, sensitivities, x = np.hsplit(self.trace_rows(), edges)
            generated, accepted, temperature, current, best = columns.T
            report["trace"] = {
                "generated": generated, "accepted": accepted, "temperature": temperature,
                "current": factor * current, "best": factor * best, "x": x,
                "parameter_temperatures": self.per_cell(temperatures),
                "slopes": self.per_cell(sensitivities),
            }
        return report

    cdef int begin(self) except -1 nogil:
        self.load_start()
        self.cost.first = self.options.first_cost_temperature
        if self.cost.first == 0:
            self.cost.first = self._sample_cost(self.options.first_cost_by_spread)
        self.cost.now = self.cost.first
        return 0

    cdef int advance(self) except -1 nogil:
        """One trial, or one block of them."""
        cdef int64_t best_before = self.run.best_evaluation
        cdef bint reanneals
        self._cool()
        if self.state.exit != NO_EXIT:
            return self._finish()
        if self.options.parallel:
            with gil:
                reanneals = self._try_block()
        else:
            reanneals = self._decide_trial(self.attempt(), best_before)
        if reanneals and self.state.exit == NO_EXIT and self.run.halt == RUNNING:
            self._reanneal()
        return 0

    cdef int _try_block(self) except -1:
        """Evaluate trials from one point together, and decide them best first. Returns as `_decide_trial`."""
        cdef int64_t best_before, began = self.run.evaluations
        cdef bint reanneals = False
        cdef int i
        points = self._draw_block()
        ranked, halt = (<object>self.evaluator).rank(points)
        for row in ranked:
            if self.state.exit != NO_EXIT or self.run.halt != RUNNING:
                break
            point = points[row]
            for i in range(self.size):
                self.place(i, (<double*>address_of(point))[self.cells[i]])
            self.generated, self.shared.idle = self.changes > 0, 0
            best_before = self.run.best_evaluation
            reanneals |= self._decide_trial(self.evaluate(), best_before)
            self._cool()
        (<object>self.evaluator).forget()
        self.run.count_refused(began + len(ranked) - self.run.evaluations)
        self.run.finish(halt)
        self.block_sizes[self.state.blocks % self.options.gener_mov_avr] = self.state.recent_generated
        self.state.blocks += 1
        return reanneals

    cdef object _draw_block(self):
        cdef int64_t count = max(1, np.ceil(self.buffers.arrays["block wishes"].mean()))
        cdef int k
        count = min(count, self.options.gener_block_max, self.run.remaining())
        if self.options.limit_generated:
            count = min(count, self.options.limit_generated - self.state.generated)
        points = np.empty((count, self.evaluator.space.size))
        cdef double* point = <double*>address_of(points)
        for _ in range(count):
            memcpy(point, self.evaluator.point, self.evaluator.space.size * sizeof(double))
            self.generate()
            if self.changes == 0 and self.discrete_seen:
                self._nudge(self.discrete_pick)
            for k in range(self.changes):
                point[self.changed_cells[k]] = self.changed_values[k]
            self.changes = self.discrete_seen = 0
            point += self.evaluator.space.size
        return points

    cdef inline int _decide_trial(self, double delta, int64_t best_before) except -1 nogil:
        """Accepts or refuses the pending trial. Returns whether reannealing is due."""
        if self.evaluator.trial.undefined:
            self.decide(delta < 0)
            self.state.invalid += 1
            if 0 < self.options.limit_invalid_generated_states < self.state.invalid:
                self.state.exit = INVALID_STATES
            return 0

        if self.archive is not None and is_feasible(&self.evaluator.trial):
            self.archive.offer(self.evaluator.point, self.evaluator.trial.objective[0])
        if self.fuzzy is not None and self.fuzzy.observe(
            self.energy(&self.evaluator.trial), self.energy(&self.run.best), self.run.best_point()
        ):
            self._set_rates()
        cdef bint accepted = self._accepts(delta)
        self.decide(accepted)
        self._count(accepted, self.run.best_evaluation != best_before)
        return self._reannealing_is_due(accepted)

    cdef int generate(self) except -1 nogil:
        cdef int i
        for i in range(self._first_moved(), self._first_moved() + self._moved()):
            self._jump(i)
        return 0

    cdef inline int _first_moved(self) noexcept nogil:
        return self.state.generated % self.size if self.options.sequential_parameters else 0

    cdef inline int _moved(self) noexcept nogil:
        return 1 if self.options.sequential_parameters else self.size

    cdef inline int _jump(self, int i) except -1 nogil:
        cdef double temperature = self.schedules[i].now, span = log(1 + 1 / temperature)
        cdef double chance, share, value
        for _ in range(ASA_REDRAWS):
            chance = self.draw()
            if self.generating_function is None:
                share = copysign(temperature * (exp(span * fabs(2 * chance - 1)) - 1), chance - 0.5)
            else:
                with gil:
                    share = self.generating_function(chance, temperature)
            value = self.at(i) + share * (self.high[i] - self.low[i])
            if self.low[i] <= value <= self.high[i]:
                self.put(i, value)
                return 0
        with gil:
            raise ValueError(f"{ASA_REDRAWS} steps in a row from generating_function left the bounds")

    cdef int _cool(self) except -1 nogil:
        cdef int i
        for i in range(self._first_moved(), self._first_moved() + self._moved()):
            self.schedules[i].now = max(temperature_of(self.schedules + i, self._power(i)), FROZEN)
            if self.schedules[i].now < COLD and self.options.parameter_temperature_test:
                self.state.exit = self.state.exit or PARAMETERS_COLD
        self.cost.now = temperature_of(self.cost, self._power(self.size))
        if self.cost_schedule is not None:
            with gil:
                self.cost.now = self.cost_schedule(self.cost.now, self.cost.index)
        self.run.temperature = self.cost.now = max(self.cost.now, FROZEN)
        if self.cost.now < COLD and self.options.cost_temperature_test:
            self.state.exit = self.state.exit or COST_COLD
        return 0

    cdef inline double _power(self, int schedule) noexcept nogil:
        return self.quench[schedule] / self.size

    cdef int _accepts(self, double delta) except -1 nogil:
        cdef double q = self.options.asymp_exp_param
        if self.acceptance_test is not None and delta > -INFINITY:
            with gil:
                return bool(self.acceptance_test(delta, self.cost.now, uniform(&self.run.random)))
        if delta <= 0 or self.options.threshold:
            return delta <= self.cost.now
        if (1 - q) * delta >= self.cost.now:  # Boltzmann's law stands in where Tsallis's gives 0
            return delta < self.cost.now * exponential(&self.run.random)
        return delta < acceptance_threshold(q, self.cost.now, uniform(&self.run.random))

    cdef void _count(self, bint accepted, bint new_best) noexcept nogil:
        cdef AsaState* state = self.state
        cdef int i
        for i in range(self._first_moved(), self._first_moved() + self._moved()):
            self.schedules[i].index += 1
        self.cost.index += accepted
        state.invalid = 0
        state.generated += 1
        state.accepted += accepted
        state.recent_generated += 1
        state.recent_accepted += accepted
        if new_best:
            state.recent_generated = state.recent_accepted = state.repeats = 0
            state.best_generated, state.best_accepted = state.generated, state.accepted
        if 0 < self.options.limit_generated <= state.generated or (
            0 < self.options.limit_acceptances <= state.accepted
        ):
            state.exit = COUNT_LIMIT

    cdef bint _reannealing_is_due(self, bint accepted) noexcept nogil:
        cdef AsaState* state = self.state
        cdef double ratio = (state.recent_accepted + 1.0) / (state.recent_generated + 1)
        if ratio < self.options.accepted_to_generated_ratio:
            state.recent_accepted = state.recent_generated = 0
            return True
        return divides(self.options.generated_frequency_modulus, state.generated) or (
            accepted and divides(self.options.acceptance_frequency_modulus, state.accepted)
        )

    cdef int _reanneal(self) except -1 nogil:
        self.state.repeats = self.state.repeats + 1 if self.gap_to_best() < self.options.cost_precision else 0
        if 0 < self.options.maximum_cost_repeat <= self.state.repeats:
            self.state.exit = COST_REPEATING
            return 0
        if self.moves is None:  # the parameters' temperatures only shape ASA's own jumps
            self._reanneal_parameters(self._measure_sensitivities())
        self._reanneal_cost()
        return self._add_row() if self.options.trace else 0

    cdef double _measure_sensitivities(self) except -1 nogil:
        """The sizes of the first objective's derivatives at the best point. Returns the largest."""
        cdef double steepest = 0, value = self.run.best.objective[0]
        cdef bint exact = False
        cdef int i
        memcpy(self.base_point, self.run.best_point(), self.evaluator.space.size * sizeof(double))
        if self.evaluator.has_gradient and self.local.size and self.evaluator.ranks:
            self._evaluate_beside_base(0, 0)
            exact = self.run.halt == RUNNING and self.evaluator.gradient(0, self.gradient)
            self.decide(False)
        for i in range(self.size):
            if not self.reannealed[i] or self.run.halt != RUNNING or not self.evaluator.ranks:
                self.sensitivities[i] = 0
            elif exact and self.kind[i] == REAL:
                self.sensitivities[i] = fabs(self.gradient[self.cells[i]])
            else:
                self.sensitivities[i] = self._difference(i, value)
            steepest = max(steepest, self.sensitivities[i])
        return steepest

    cdef double _difference(self, int i, double value) except -1 nogil:
        cdef double x = self.base_point[self.cells[i]]
        cdef double step = self.options.delta_x * x if self.kind[i] == REAL else 1
        if not self.low[i] <= x + step <= self.high[i]:
            step = -step
        if step == 0:
            return 0
        self._evaluate_beside_base(i, step)
        step = fabs(self.at(i) - x)  # as clipped and rounded
        cdef double change = fabs(self.evaluator.trial.objective[0] - value)
        cdef bint usable = step > 0 and not self.evaluator.trial.undefined
        self.decide(False)
        return change / step if usable else 0

    cdef int _evaluate_beside_base(self, int moved, double step) except -1 nogil:
        cdef int i
        for i in range(self.size):
            self.place(i, self.base_point[self.cells[i]] + (step if i == moved else 0))
        self.evaluate()
        return 0

    cdef int _reanneal_parameters(self, double steepest) except -1 nogil:
        cdef AsaSchedule* schedule
        cdef double wanted
        cdef int i
        for i in range(self.size):
            if self.sensitivities[i] < COLD:
                continue
            schedule = self.schedules + i
            wanted = schedule.now * steepest / self.sensitivities[i]
            if self.reanneal_parameters_function is not None:
                with gil:
                    wanted = self.reanneal_parameters_function(schedule.now, self.sensitivities[i], steepest)
            if wanted < schedule.first:
                set_temperature(schedule, max(wanted, FROZEN), self._power(i))
            else:
                schedule.index = 1
        return 0

    cdef int _reanneal_cost(self) except -1 nogil:
        cdef double current = self.energy(&self.evaluator.current), best = self.energy(&self.run.best)
        cdef double first = self.cost.first, wanted = self.cost.now
        if self.reanneal_cost_function is not None:
            with gil:
                wanted = self.reanneal_cost_function(self.cost.now, current, best)
            first = max(first, wanted)
        elif self.options.reanneal_cost_by_level:
            first = min(first, max(fabs(current), fabs(best), fabs(current - best), COLD))
        elif self.options.reanneal_cost_by_spread:
            first = self._sample_cost(True)
        else:
            return 0
        self.cost.first = first
        if self.options.reanneal_cost_restarts:
            self.cost.index = 1
        else:
            set_temperature(self.cost, max(min(wanted, first), FROZEN), self._power(self.size))
        return 0

    cdef double _sample_cost(self, bint spread) except -1 nogil:
        """The mean size of a few trials' values, or their standard deviation."""
        cdef double value, gap, mean = 0, squares = 0
        cdef int64_t count = 0
        for _ in range(self.options.number_cost_samples):
            if self.run.halt != RUNNING:
                break
            self.attempt()
            value = self.energy(&self.evaluator.trial)
            self.decide(False)
            if value < INFINITY:
                count += 1
                gap = (value if spread else fabs(value)) - mean
                mean += gap / count
                squares += gap * gap * (count - 1) / count
        value = sqrt(squares / max(count - 1, 1)) if spread else mean
        return value if 0 < value < INFINITY else FALLBACK_COST

    cdef int _finish(self) except -1 nogil:
        if self.options.polish_iterations:
            self.polish(self.run.best_point(), False, self.options.polish_iterations)
        self.polish_on_rules()
        if self.hessian is not None:
            self.go_to(self.run.best_point())
            self.hessian.measure()
        self.run.finish(CONVERGED)
        return 0

    cdef int _add_row(self) except -1 nogil:
        cdef double* row = self.new_row()
        cdef int i
        row[0] = self.state.generated
        row[1] = self.state.accepted
        row[2] = self.cost.now
        row[3] = self.energy(&self.evaluator.current)
        row[4] = self.energy(&self.run.best)
        row += <int>ASA_COLUMNS
        for i in range(self.size):
            row[i], row[self.size + i] = self.schedules[i].now, self.sensitivities[i]
        memcpy(row + 2 * self.size, self.base_point, self.evaluator.space.size * sizeof(double))
        return 0


cdef inline bint divides(int64_t period, int64_t count) noexcept nogil:
    return period > 0 and count % period == 0
