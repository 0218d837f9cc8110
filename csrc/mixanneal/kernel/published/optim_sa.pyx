"""Metropolis annealing with adaptive steps, as in optim_sa (Husmann, Lange and Spiegel 2017)."""

from libc.math cimport copysign, fabs, floor, log, pow, rint
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from mixanneal.kernel.core cimport REAL, RUNNING, Run, exponential

import numpy as np

cdef enum:
    OPTIM_SA_REDRAWS = 100
    OPTIM_SA_COLUMNS = 5

cdef double WHOLE_MOVES = 1.5  # discrete coordinates moved per trial, on average, if all are discrete
cdef double LEAST_WHOLE_REACH = 8

ctypedef struct OptimSaOptions:
    double t0
    double t_min
    double t_return
    double r
    double k
    double ac_acc  # negative to take it from the first value
    double rf_min
    double resolution
    int64_t nlimit
    int64_t maxgood
    int64_t stopac
    bint dyn_rf
    bint relative_rf
    bint shrinking_band
    bint trace

ctypedef struct OptimSaState:
    double temperature
    double tolerance
    int64_t level
    int64_t quiet  # trials in a row that ended near the best; levels do not clear it
    bint returned


cdef class OptimSA(Walk):
    cdef OptimSaOptions options
    cdef OptimSaState* state
    cdef double* rf
    cdef int64_t* strays  # per coordinate, the first draws of this level that left the bounds

    def __init__(self, Run run not None, start, dict options):
        super().__init__(run, start, options)
        self.options = options
        self.state = <OptimSaState*>self.buffers.block("state", sizeof(OptimSaState))
        self.state.temperature = self.options.t0
        self.rf = <double*>self.buffers.copy_of("rf", self.per_coordinate(options["rf"]), "float64")
        self.strays = self.buffers.longs("strays", self.size)
        self.row_width = OPTIM_SA_COLUMNS + self.size + self.evaluator.space.size

    def report(self, double factor):
        report = {"levels": self.state.level, "rf": self.per_cell(self.buffers.arrays["rf"])}
        if self.options.trace:
            columns, rf, x = np.hsplit(self.trace_rows(), [OPTIM_SA_COLUMNS, OPTIM_SA_COLUMNS + self.size])
            trace = dict(zip(("level", "temperature", "current", "trials", "new_bests"), columns.T))
            report["trace"] = trace | {"current": factor * trace["current"], "x": x, "rf": self.per_cell(rf)}
        return report

    cdef int begin(self) except -1 nogil:
        self.settle_in()
        self.state.tolerance = self.options.ac_acc
        if self.options.ac_acc < 0:
            self.state.tolerance = fabs(self.evaluator.current.objective[0]) / 10000
        return 0

    cdef int advance(self) except -1 nogil:
        cdef int64_t trials = 0, new_bests = 0, best_before
        cdef double rise
        cdef bint quiet
        cdef int i
        self.state.level += 1
        self.run.temperature = self.state.temperature
        memset(self.strays, 0, self.size * sizeof(int64_t))
        for i in range(self.size if self.moves is not None else 0):
            self.moves.set_step(self.cells[i], self.rf[i])
        if self.state.temperature <= self.options.t_return and not self.state.returned:
            self.state.returned = True
            self.go_to(self.run.best_point())

        while trials < self.options.nlimit and self.run.halt == RUNNING:
            trials += 1
            best_before = self.run.best_evaluation
            rise = self.attempt()
            self.decide(
                rise <= 0 or rise < self.options.k * self.state.temperature * exponential(&self.run.random)
            )
            new_bests += self.run.best_evaluation != best_before
            # The original also counts a steep descent as quiet, and then cuts every later level short.
            quiet = self.above_best() < self.state.tolerance and -rise < self.state.tolerance
            self.state.quiet = self.state.quiet + 1 if quiet else 0
            if new_bests > self.options.maxgood or self.state.quiet > self.options.stopac:
                break

        if self.options.trace:
            self._add_row(trials, new_bests)
        if self.options.dyn_rf and trials:
            self._adapt_steps(trials)
        self.state.temperature *= self.options.r
        return self.conclude() if self.state.temperature <= self.options.t_min else 0

    cdef int generate(self) except -1 nogil:
        cdef int i
        cdef double reach
        for i in range(self.size):
            reach = self.rf[i] * (fabs(self.at(i)) if self.options.relative_rf else 1)
            self.put(i, self._real_value(i, reach) if self.kind[i] == REAL else self._whole_value(i, reach))
        return 0

    cdef inline double _real_value(self, int i, double reach) noexcept nogil:
        """Drawing again until a step stays in bounds has the law of one draw among the steps that do."""
        cdef double x = self.at(i), grid = self.options.resolution
        cdef double least = self.low[i] - x, most = self.high[i] - x
        cdef double step = reach * (2 * self.draw() - 1)
        if not least <= step <= most:
            self.strays[i] += 1
            step = max(least, -reach) + self.draw() * (min(most, reach) - max(least, -reach))
        if 0 < 10 * grid <= most - least:  # a narrower box would have next to no grid points
            step = grid * rint(step / grid)
        return x + step

    cdef inline double _whole_value(self, int i, double reach) noexcept nogil:
        """Often the same, or parities would freeze; else as likely near as far, as single units matter."""
        cdef double share, step, width = self.high[i] - self.low[i]
        cdef int draws
        reach = max(reach, LEAST_WHOLE_REACH)
        if self.draw() * self.size > WHOLE_MOVES:
            return self.at(i)
        for draws in range(OPTIM_SA_REDRAWS):
            share = 2 * self.draw() - 1
            step = copysign(floor(pow(1 + (min(reach, width) if draws else reach), fabs(share))), share)
            if self.low[i] < self.at(i) + step < self.high[i]:
                return self.at(i) + step
            self.strays[i] += draws == 0
        return self.at(i)

    cdef void _adapt_steps(self, int64_t trials) noexcept nogil:
        """Keep the share of stray draws within a band. It, or else the steps, shrink as the levels pass."""
        cdef double share, narrowing = 1, shrinking = min(1, 5.0 / self.state.level)
        cdef int i
        if self.options.shrinking_band:
            shrinking = 1
            narrowing = pow(
                0.1, log(self.state.temperature / self.options.t0) / log(self.options.t_min / self.options.t0)
            )
        cdef double least = 0.4 * narrowing, most = 0.6 * narrowing
        for i in range(self.size):
            if self.moves is not None:
                self.strays[i] = self.moves.strays(self.cells[i])
            share = <double>self.strays[i] / trials
            if share < least:
                self.rf[i] *= 1 + 2 * (least - share) / least
            elif share > most:
                self.rf[i] /= 1 + 2 * (share - most) / (1 - most)
            self.rf[i] = min(max(self.options.rf_min, self.rf[i] * shrinking), 1e300)

    cdef int _add_row(self, int64_t trials, int64_t new_bests) except -1 nogil:
        cdef double* row = self.new_row()
        row[0] = self.state.level
        row[1] = self.state.temperature
        row[2] = self.height(&self.evaluator.current)
        row[3] = trials
        row[4] = new_bests
        row += <int>OPTIM_SA_COLUMNS
        memcpy(row, self.rf, self.size * sizeof(double))
        memcpy(row + self.size, self.evaluator.point, self.evaluator.space.size * sizeof(double))
        return 0
