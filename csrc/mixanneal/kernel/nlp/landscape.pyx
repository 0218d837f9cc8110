"""The smooth function of the real cells that local search descends."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, fmax, fmin, isfinite
from libc.string cimport memcpy

from mixanneal.kernel.core cimport REAL, RUNNING, tied

import numpy as np

cdef double SHORT_STEP = 1.5e-8
cdef double LONG_STEP = 1e-6


@cython.final
cdef class Landscape:
    """landscape.pxd states the contract."""

    def __init__(self, Run run not None):
        space = run.evaluator.space
        lower, upper = space.bounds()
        cells = np.flatnonzero((space.kinds() == <int>REAL) & (lower < upper))
        self.run = run
        self.size = len(cells)
        self.buffers = Buffers()
        self.cells = <int32_t*>self.buffers.copy_of("cells", cells, "int32")
        self.lower = <double*>self.buffers.copy_of("lower", lower[cells], "float64")
        self.upper = <double*>self.buffers.copy_of("upper", upper[cells], "float64")
        self.here = self.buffers.doubles("here", self.size)
        self.changed_cells = self.buffers.ints("changed_cells", self.size)
        self.changed_values = self.buffers.doubles("changed_values", self.size)
        self.all_slopes = self.buffers.doubles("all_slopes", space.size)
        self.saved_weights = self.buffers.doubles("saved_weights", run.evaluator.rule_count)

    cdef void focus(self, int rank, double softness) noexcept nogil:
        cdef int i
        for i in range(self.size):
            self.here[i] = self.run.evaluator.point[self.cells[i]]
        for i in range(rank):
            self.ceiling[i] = self.run.evaluator.current.objective[i]
        self.rank = rank
        self.softness = softness
        self.height = self._height_of(&self.run.evaluator.current)

    cdef double visit(self, double* there, bint always=False) except? -1 nogil:
        cdef int i, count = 0
        for i in range(self.size):
            there[i] = fmin(fmax(there[i], self.lower[i]), self.upper[i])
            if there[i] != self.here[i]:
                self.changed_cells[count] = self.cells[i]
                self.changed_values[count] = there[i]
                count += 1
        if count == 0:
            return self.height
        if self.run.halt != RUNNING:
            return INFINITY
        self.run.propose(count, self.changed_cells, self.changed_values)
        cdef double height = self._height_of(&self.run.evaluator.trial)
        if height < self.height or always and height < INFINITY:
            self.run.commit()
            self.height = height
            memcpy(self.here, there, self.size * sizeof(double))
        else:
            self.run.revert()
        return height

    cdef int measure_slopes(self, double* slopes, bint central) except -1 nogil:
        cdef int i
        if self.run.halt == RUNNING and self.run.evaluator.has_gradient and self._exact_slopes(slopes):
            return 1
        for i in range(self.size):
            slopes[i] = self._difference(i, central)
        return 0

    cdef double scale(self, int i) noexcept nogil:
        cdef double width = self.upper[i] - self.lower[i]
        return min(width, max(fabs(self.here[i]), 1.0, 1e-6 * width))

    cdef double _height_of(self, const Score* score) noexcept nogil:
        cdef const double* violations = self.run.evaluator.violations
        cdef double squares = 0
        cdef int k
        if score.undefined:
            return INFINITY
        for k in range(self.rank):
            if score.objective[k] > self.ceiling[k] and not tied(score.objective[k], self.ceiling[k]):
                return INFINITY
        for k in range(self.run.evaluator.rule_count if score.broken else 0):
            squares += self.run.evaluator.weights[k] * violations[k] * violations[k]
        return (score.objective[self.rank] if self.run.evaluator.ranks else 0) + squares / (2 * self.softness)

    cdef double _height_beside(self, int i, double value) except? -1 nogil:
        if self.run.halt != RUNNING or not self.lower[i] <= value <= self.upper[i]:
            return INFINITY
        self.run.propose(1, self.cells + i, &value)
        cdef double height = self._height_of(&self.run.evaluator.trial)
        self.run.revert()
        return height

    cdef double _difference(self, int i, bint central) except? -1 nogil:
        """One-sided beside a bound or an undefined region, and 0 if hemmed in on both sides."""
        cdef double x = self.here[i]
        # A long step would straddle the edge of a rule that is only just broken.
        cdef double share = LONG_STEP if central and not self.run.evaluator.current.broken else SHORT_STEP
        cdef double step = max(share * self.scale(i), 4 * DBL_EPSILON * fabs(x))
        cdef double right = x + step, left = x - step
        cdef double at_right = self._height_beside(i, right), at_left = INFINITY
        if central or at_right == INFINITY:
            at_left = self._height_beside(i, left)
        if at_right == INFINITY:
            right, at_right = x, self.height
        if at_left == INFINITY:
            left, at_left = x, self.height
        cdef double slope = (at_right - at_left) / (right - left)
        return slope if isfinite(slope) else 0

    cdef int _exact_slopes(self, double* slopes) except -1 nogil:
        """The squares slope as the penalty would with each weight times violation / softness."""
        cdef double* weights = self.run.evaluator.weights
        cdef int k, rules = self.run.evaluator.rule_count if self.run.evaluator.current.broken else 0
        memcpy(self.saved_weights, weights, rules * sizeof(double))
        for k in range(rules):
            weights[k] *= self.run.evaluator.violations[k] / self.softness
        cdef bint exact = self.run.evaluator.gradient(self.rank, self.all_slopes)
        memcpy(weights, self.saved_weights, rules * sizeof(double))
        for k in range(self.size):
            slopes[k] = self.all_slopes[self.cells[k]]
            exact = exact and isfinite(slopes[k])
        return exact


cdef class Descent:
    """A way down a landscape. It remembers nothing from one descent to the next."""

    def __init__(self, Landscape land not None):
        self.land = land
        self.buffers = Buffers()

    cdef int descend(self, int max_iterations, double reach) except -1 nogil:
        with gil:
            raise NotImplementedError
