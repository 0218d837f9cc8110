"""Metropolis annealing with adaptive step sizes, as in optim_sa (Husmann, Lange and Spiegel 2017).

The step size `rf` of each variable follows the share of its draws that leave the bounds. Ours has a move of
its own for discrete variables, and offers both the paper's and the program's form where they disagree.
"""

from libc.math cimport copysign, fabs, floor, log, pow, rint
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from mixanneal.kernel.core cimport REAL, RUNNING, Run, exponential

import numpy as np

cdef enum:
    OPTIM_SA_COLUMNS = 5    # of the trace, before those per coordinate
    OPTIM_SA_REDRAWS = 100  # of a discrete step that leaves the bounds; then the variable stays

cdef double LEAST_OUTSIDE = 0.4, MOST_OUTSIDE = 0.6  # the band for the share of draws that leave the bounds
cdef double LAST_NARROWING = 0.1                     # of that band at the last level, if it shrinks
cdef double UNSHRUNK_LEVELS = 5                      # otherwise the steps shrink, after so many levels
cdef double TOLERANCE_DIVISOR = 10000                # of the first value, for the default of `ac_acc`

# Ours. More and longer discrete steps escape more often, but fewer of them are accepted.
cdef double DISCRETE_MOVES = 1.5  # coordinates moved per trial, on average, if all are discrete
cdef double LEAST_DISCRETE_RADIUS = 8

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
    bint returned  # to the best point, which happens once, at `t_return`


cdef class OptimSA(PublishedMethod):
    cdef OptimSaOptions options
    cdef OptimSaState* state
    cdef double* rf
    cdef int64_t* out_of_bounds  # per coordinate, the first draws of this level that left the bounds

    def __init__(self, Run run not None, start, dict options):
        super().__init__(run, start, options)
        self.options = options
        self.state = <OptimSaState*>self.buffers.block("state", sizeof(OptimSaState))
        self.state.temperature = self.options.t0
        self.rf = <double*>self.buffers.copy_of("rf", self.per_coordinate(options["rf"]), "float64")
        self.out_of_bounds = self.buffers.longs("strays", self.size)
        self.row_width = OPTIM_SA_COLUMNS + self.size + self.evaluator.space.size

    def report(self, double factor):
        report = {"levels": self.state.level, "rf": self.per_cell(self.buffers.arrays["rf"])}
        if self.options.trace:
            columns, rf, x = np.hsplit(self.trace_rows(), [OPTIM_SA_COLUMNS, OPTIM_SA_COLUMNS + self.size])
            trace = dict(zip(("level", "temperature", "current", "trials", "new_bests"), columns.T))
            report["trace"] = trace | {"current": factor * trace["current"], "x": x, "rf": self.per_cell(rf)}
        return report

    cdef int begin(self) except -1 nogil:
        self.load_start()
        self.state.tolerance = self.options.ac_acc
        if self.options.ac_acc < 0:
            self.state.tolerance = fabs(self.evaluator.current.objective[0]) / TOLERANCE_DIVISOR
        return 0

    cdef int advance(self) except -1 nogil:
        cdef int64_t trials = 0, new_bests = 0, best_before
        cdef double delta
        cdef bint quiet
        cdef int i
        self.state.level += 1
        self.run.temperature = self.state.temperature
        memset(self.out_of_bounds, 0, self.size * sizeof(int64_t))
        for i in range(self.size if self.moves is not None else 0):
            self.moves.set_step(self.cells[i], self.rf[i])
        if self.state.temperature <= self.options.t_return and not self.state.returned:
            self.state.returned = True
            self.go_to(self.run.best_point())

        while trials < self.options.nlimit and self.run.halt == RUNNING:
            trials += 1
            best_before = self.run.best_evaluation
            delta = self.attempt()
            self.decide(
                delta <= 0 or delta < self.options.k * self.state.temperature * exponential(&self.run.random)
            )
            new_bests += self.run.best_evaluation != best_before
            # The original also counts a steep descent as quiet, and then cuts every later level short.
            quiet = self.gap_to_best() < self.state.tolerance and -delta < self.state.tolerance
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
        cdef double radius
        for i in range(self.size):
            radius = self.rf[i] * (fabs(self.at(i)) if self.options.relative_rf else 1)
            self.put(i, self._real_value(i, radius) if self.kind[i] == REAL else self._int_value(i, radius))
        return 0

    cdef inline double _real_value(self, int i, double radius) noexcept nogil:
        """A uniform step. One draw among the steps within bounds stands for redrawing until one is."""
        cdef double x = self.at(i), grid = self.options.resolution
        cdef double least = self.low[i] - x, most = self.high[i] - x
        cdef double step = radius * (2 * self.draw() - 1)
        if not least <= step <= most:
            self.out_of_bounds[i] += 1
            step = max(least, -radius) + self.draw() * (min(most, radius) - max(least, -radius))
        if 0 < 10 * grid <= most - least:  # a narrower box would have next to no grid points
            step = grid * rint(step / grid)
        return x + step

    cdef inline double _int_value(self, int i, double radius) noexcept nogil:
        """Often unchanged, or parities would freeze. A step is log-uniform, since single units matter."""
        cdef double share, step, width = self.high[i] - self.low[i]
        cdef int draws
        radius = max(radius, LEAST_DISCRETE_RADIUS)
        if self.draw() * self.size > DISCRETE_MOVES:
            return self.at(i)
        for draws in range(OPTIM_SA_REDRAWS):
            share = 2 * self.draw() - 1
            step = copysign(floor(pow(1 + (min(radius, width) if draws else radius), fabs(share))), share)
            if self.low[i] < self.at(i) + step < self.high[i]:
                return self.at(i) + step
            self.out_of_bounds[i] += draws == 0
        return self.at(i)

    cdef void _adapt_steps(self, int64_t trials) noexcept nogil:
        """Keep the share of draws that leave the bounds in a band. The band, or else the steps, shrink."""
        cdef double share, progress, narrowing = 1, shrinking = min(1, UNSHRUNK_LEVELS / self.state.level)
        cdef int i
        if self.options.shrinking_band:
            shrinking = 1
            progress = log(self.state.temperature / self.options.t0)
            narrowing = pow(LAST_NARROWING, progress / log(self.options.t_min / self.options.t0))
        cdef double least = LEAST_OUTSIDE * narrowing, most = MOST_OUTSIDE * narrowing
        for i in range(self.size):
            if self.moves is not None:
                self.out_of_bounds[i] = self.moves.out_of_bounds(self.cells[i])
            share = <double>self.out_of_bounds[i] / trials
            if share < least:
                self.rf[i] *= 1 + 2 * (least - share) / least
            elif share > most:
                self.rf[i] /= 1 + 2 * (share - most) / (1 - most)
            self.rf[i] = min(max(self.options.rf_min, self.rf[i] * shrinking), 1e300)

    cdef int _add_row(self, int64_t trials, int64_t new_bests) except -1 nogil:
        cdef double* row = self.new_row()
        row[0] = self.state.level
        row[1] = self.state.temperature
        row[2] = self.energy(&self.evaluator.current)
        row[3] = trials
        row[4] = new_bests
        row += <int>OPTIM_SA_COLUMNS
        memcpy(row, self.rf, self.size * sizeof(double))
        memcpy(row + self.size, self.evaluator.point, self.evaluator.space.size * sizeof(double))
        return 0
