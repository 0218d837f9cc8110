"""The penalty function that the local solvers minimise, its gradient, and their base class."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, fmax, fmin, isfinite
from libc.string cimport memcpy

from mixanneal.kernel.core cimport REAL, RUNNING, tied

import numpy as np

# Steps of finite differences, as shares of a coordinate's scale. Longer: less rounding error, more bias.
cdef double SHORT_STEP = 1.5e-8  # about the square root of the machine epsilon
cdef double LONG_STEP = 1e-6     # for central differences
cdef double LEAST_SCALE = 1e-6   # of a coordinate's range, so that steps near 0 still count in a wide box


@cython.final
cdef class NlpSubproblem:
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
        self.x = self.buffers.doubles("x", self.size)
        self.changed_cells = self.buffers.ints("changed_cells", self.size)
        self.changed_values = self.buffers.doubles("changed_values", self.size)
        self.cell_gradient = self.buffers.doubles("cell gradient", space.size)
        self.saved_weights = self.buffers.doubles("saved_weights", run.evaluator.rule_count)

    cdef void reset(self, int rank, double mu) noexcept nogil:
        cdef int i
        for i in range(self.size):
            self.x[i] = self.run.evaluator.point[self.cells[i]]
        for i in range(rank):
            self.caps[i] = self.run.evaluator.current.objective[i]
        self.rank = rank
        self.mu = mu
        self.value = self._value_of(&self.run.evaluator.current)

    cdef double try_point(self, double* candidate, bint always=False) except? -1 nogil:
        cdef int i, count = 0
        for i in range(self.size):
            candidate[i] = fmin(fmax(candidate[i], self.lower[i]), self.upper[i])
            if candidate[i] != self.x[i]:
                self.changed_cells[count] = self.cells[i]
                self.changed_values[count] = candidate[i]
                count += 1
        if count == 0:
            return self.value
        if self.run.halt != RUNNING:
            return INFINITY
        self.run.propose(count, self.changed_cells, self.changed_values)
        cdef double value = self._value_of(&self.run.evaluator.trial)
        if value < self.value or always and value < INFINITY:
            self.run.commit()
            self.value = value
            memcpy(self.x, candidate, self.size * sizeof(double))
        else:
            self.run.revert()
        return value

    cdef int compute_gradient(self, double* gradient, bint central) except -1 nogil:
        cdef int i
        if self.run.halt == RUNNING and self.run.evaluator.has_gradient and self._exact_gradient(gradient):
            return 1
        for i in range(self.size):
            gradient[i] = self._difference(i, central)
        return 0

    cdef double scale(self, int i) noexcept nogil:
        cdef double width = self.upper[i] - self.lower[i]
        return min(width, max(fabs(self.x[i]), 1.0, LEAST_SCALE * width))

    cdef double _value_of(self, const Score* score) noexcept nogil:
        cdef const double* violations = self.run.evaluator.violations
        cdef double squares = 0
        cdef int k
        if score.undefined:
            return INFINITY
        for k in range(self.rank):
            if score.objective[k] > self.caps[k] and not tied(score.objective[k], self.caps[k]):
                return INFINITY
        for k in range(self.run.evaluator.rule_count if score.broken else 0):
            squares += self.run.evaluator.weights[k] * violations[k] * violations[k]
        return (score.objective[self.rank] if self.run.evaluator.ranks else 0) + squares / (2 * self.mu)

    cdef double _value_with(self, int i, double coordinate) except? -1 nogil:
        if self.run.halt != RUNNING or not self.lower[i] <= coordinate <= self.upper[i]:
            return INFINITY
        self.run.propose(1, self.cells + i, &coordinate)
        cdef double value = self._value_of(&self.run.evaluator.trial)
        self.run.revert()
        return value

    cdef double _difference(self, int i, bint central) except? -1 nogil:
        """A partial derivative. One-sided beside a bound or undefined points, and 0 between two such."""
        cdef double x = self.x[i]
        # A long step would straddle the edge of a rule that is only just broken.
        cdef double share = LONG_STEP if central and not self.run.evaluator.current.broken else SHORT_STEP
        cdef double step = max(share * self.scale(i), 4 * DBL_EPSILON * fabs(x))
        cdef double right = x + step, left = x - step
        cdef double at_right = self._value_with(i, right), at_left = INFINITY
        if central or at_right == INFINITY:
            at_left = self._value_with(i, left)
        if at_right == INFINITY:
            right, at_right = x, self.value
        if at_left == INFINITY:
            left, at_left = x, self.value
        cdef double derivative = (at_right - at_left) / (right - left)
        return derivative if isfinite(derivative) else 0

    cdef int _exact_gradient(self, double* gradient) except -1 nogil:
        """The squares have the gradient of the evaluator's penalty with each weight times violation / mu."""
        cdef double* weights = self.run.evaluator.weights
        cdef int k, rules = self.run.evaluator.rule_count if self.run.evaluator.current.broken else 0
        memcpy(self.saved_weights, weights, rules * sizeof(double))
        for k in range(rules):
            weights[k] *= self.run.evaluator.violations[k] / self.mu
        cdef bint exact = self.run.evaluator.gradient(self.rank, self.cell_gradient)
        memcpy(weights, self.saved_weights, rules * sizeof(double))
        for k in range(self.size):
            gradient[k] = self.cell_gradient[self.cells[k]]
            exact = exact and isfinite(gradient[k])
        return exact


cdef class LocalSolver:
    """A local minimiser of the subproblem. It remembers nothing from one call to the next."""

    def __init__(self, NlpSubproblem nlp not None):
        self.nlp = nlp
        self.buffers = Buffers()

    cdef int minimise(self, int max_iterations, double radius) except -1 nogil:
        with gil:
            raise NotImplementedError
