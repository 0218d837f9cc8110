"""L-BFGS, the limited-memory quasi-Newton method (Nocedal 1980), projected on to the box.

The initial inverse Hessian is a diagonal that is itself updated (Gilbert and Lemarechal 1989). The line
search uses values alone, since a gradient by finite differences costs an evaluation per coordinate. Those
are forward differences until progress stalls, and central ones from then on.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memcpy

from mixanneal.kernel.core cimport RUNNING

cdef enum:
    MEMORY = 10       # correction pairs: more model the Hessian better, and cost time per iteration
    LINE_TRIALS = 20  # more rescue a badly scaled step, and waste evaluations at a minimum

# An iteration has stalled if it gains less than this share of the value, or moves less than this
# share of every coordinate's scale. Forward differences are too biased to go further than the first pair.
cdef double FORWARD_GAIN = 1e-10, FORWARD_MOVE = 1e-7
cdef double FINE_GAIN = 1e-13, FINE_MOVE = 1e-11
cdef double RESTART_RADIUS = 1e-4  # of the box: the first step after a stall, which is near a minimum

# The line search takes a step whose decrease is between these shares of what the gradient predicts
# (Goldstein's conditions). A narrower band gives better steps for more evaluations.
cdef double LEAST_RATIO = 0.25, MOST_RATIO = 0.7
cdef double MOST_GROWTH = 4, MOST_SHRINKAGE = 0.1  # of a step per trial, since the parabola may mislead


cdef class Lbfgs(LocalSolver):
    cdef double* gradient
    cdef double* direction
    cdef double* origin    # of the last line search
    cdef double* origin_gradient
    cdef double* candidate
    cdef double* free      # 0 for a coordinate that the gradient presses against a bound, else 1
    cdef double* diagonal  # of the inverse Hessian, which the remembered pairs correct
    cdef double* steps     # MEMORY rows, as a ring
    cdef double* gradient_changes
    cdef int pairs         # remembered so far, overwritten ones included

    def __init__(self, NlpSubproblem nlp not None):
        super().__init__(nlp)
        self.gradient = self.buffers.doubles("gradient", nlp.size)
        self.direction = self.buffers.doubles("direction", nlp.size)
        self.origin = self.buffers.doubles("origin", nlp.size)
        self.origin_gradient = self.buffers.doubles("origin gradient", nlp.size)
        self.candidate = self.buffers.doubles("candidate", nlp.size)
        self.free = self.buffers.doubles("free", nlp.size)
        self.diagonal = self.buffers.doubles("diagonal", nlp.size)
        self.steps = self.buffers.doubles("steps", MEMORY * nlp.size)
        self.gradient_changes = self.buffers.doubles("gradient changes", MEMORY * nlp.size)

    cdef int minimise(self, int max_iterations, double radius) except -1 nogil:
        cdef Py_ssize_t row = self.nlp.size * sizeof(double)
        cdef double before
        cdef bint central = False
        cdef bint exact = self.nlp.compute_gradient(self.gradient, central)
        self.pairs = 0
        for _ in range(max_iterations):
            before = self.nlp.value
            memcpy(self.origin, self.nlp.x, row)
            memcpy(self.origin_gradient, self.gradient, row)
            self._find_direction(radius)
            self._line_search(FINE_MOVE if exact or central else FORWARD_MOVE)
            if self.nlp.run.halt != RUNNING:
                break
            if exact or central:
                if self._stalled(before, FINE_GAIN, FINE_MOVE):
                    if self.pairs <= 1:
                        break
                    self.pairs, radius = 0, RESTART_RADIUS  # old pairs may be keeping the steps short
                    continue
            elif self._stalled(before, FORWARD_GAIN, FORWARD_MOVE):
                central = True
                self.nlp.compute_gradient(self.gradient, central)
                continue
            exact = self.nlp.compute_gradient(self.gradient, central)
            self._update()
        return 0

    cdef bint _stalled(self, double before, double least_gain, double least_move) noexcept nogil:
        cdef double gain = before - self.nlp.value
        return gain <= least_gain * fabs(before) or self._near(self.nlp.x, least_move)

    cdef bint _near(self, const double* point, double least_move) noexcept nogil:
        cdef int i
        for i in range(self.nlp.size):
            if fabs(point[i] - self.origin[i]) > least_move * self.nlp.scale(i):
                return False
        return True

    cdef bint _is_at_bound(self, int i, double sign) noexcept nogil:
        return self.origin[i] == (self.nlp.lower[i] if sign < 0 else self.nlp.upper[i])

    cdef double _free_dot(self, const double* left, const double* right) noexcept nogil:
        cdef double total = 0
        cdef int i
        for i in range(self.nlp.size):
            total += self.free[i] * left[i] * right[i]
        return total

    cdef void _find_direction(self, double radius) noexcept nogil:
        """The two-loop recursion, over the free coordinates."""
        cdef int i, age, size = self.nlp.size, kept = min(self.pairs, MEMORY)
        cdef double curvatures[MEMORY]
        cdef double alphas[MEMORY]
        cdef double correction
        cdef const double* step
        cdef const double* change
        for i in range(size):
            self.free[i] = not self._is_at_bound(i, -self.gradient[i])
            self.direction[i] = -self.gradient[i]
        if kept == 0:
            self._guess_diagonal(radius)
        for age in range(kept):
            step = self.steps + (self.pairs - 1 - age) % MEMORY * size
            change = self.gradient_changes + (step - self.steps)
            curvatures[age] = self._free_dot(step, change)
            if not curvatures[age] > 0:
                curvatures[age] = INFINITY  # which leaves the pair out
            alphas[age] = self._free_dot(step, self.direction) / curvatures[age]
            for i in range(size):
                self.direction[i] -= alphas[age] * change[i]
        for i in range(size):
            self.direction[i] *= self.diagonal[i]
        for age in range(kept - 1, -1, -1):
            step = self.steps + (self.pairs - 1 - age) % MEMORY * size
            change = self.gradient_changes + (step - self.steps)
            correction = alphas[age] - self._free_dot(change, self.direction) / curvatures[age]
            for i in range(size):
                self.direction[i] += correction * step[i]
        for i in range(size):
            if self._is_at_bound(i, self.direction[i]):
                self.free[i] = 0
            self.direction[i] *= self.free[i]

    cdef void _guess_diagonal(self, double radius) noexcept nogil:
        """Steepest descent in the unit box, as far as `radius` along the steepest coordinate."""
        cdef double steepest = 0
        cdef int i
        for i in range(self.nlp.size):
            self.diagonal[i] = self.nlp.upper[i] - self.nlp.lower[i]
            steepest = max(steepest, self.free[i] * fabs(self.gradient[i]) * self.diagonal[i])
        for i in range(self.nlp.size):
            self.diagonal[i] *= self.diagonal[i] * (radius / steepest if steepest > 0 else 0)

    cdef int _line_search(self, double least_move) except -1 nogil:
        """Each trial is the minimum of a parabola through the start and the last trial."""
        cdef double start = self.nlp.value, slope = self._free_dot(self.gradient, self.direction)
        cdef double length = 1, too_short = 0, too_long = INFINITY, lowest = start, value, ratio
        cdef int i
        for _ in range(LINE_TRIALS):
            if not DBL_EPSILON * fabs(start) < -slope * length < INFINITY:
                break
            for i in range(self.nlp.size):
                self.candidate[i] = self.origin[i] + length * self.direction[i]
            value = self.nlp.try_point(self.candidate)
            ratio = (value - start) / (slope * length)  # 1 on a line, 1/2 at a parabola's minimum
            if value < lowest:
                lowest = value
                if LEAST_RATIO <= ratio <= MOST_RATIO:
                    break
                too_short = length if ratio > MOST_RATIO else 0
                length = min(length * 0.5 / max(1 - ratio, 0.5 / MOST_GROWTH), (length + too_long) / 2)
            elif lowest == start:
                if self._near(self.candidate, least_move):
                    break
                too_long = length
                length *= max(0.5 / (1 - ratio), MOST_SHRINKAGE)
            elif too_short and self.nlp.run.evaluator.rule_count:
                too_long = length  # only a step that ends where a rule is active shows its curvature
                length = (too_short + too_long) / 2
            else:
                break
        return 0

    cdef void _update(self) noexcept nogil:
        """Store the last step as a correction pair if its curvature is positive, and update the diagonal."""
        cdef int i, size = self.nlp.size
        cdef double* step = self.steps + self.pairs % MEMORY * size
        cdef double* change = self.gradient_changes + self.pairs % MEMORY * size
        cdef double curvature = 0, change_norm = 0, step_norm = 0, inverse
        for i in range(size):
            curvature += (self.nlp.x[i] - self.origin[i]) * (self.gradient[i] - self.origin_gradient[i])
        if not 0 < curvature < INFINITY:
            return
        self.pairs += 1
        for i in range(size):
            step[i] = self.nlp.x[i] - self.origin[i]
            change[i] = self.gradient[i] - self.origin_gradient[i]
            change_norm += self.free[i] * change[i] * self.diagonal[i] * change[i]
            step_norm += step[i] / self.diagonal[i] * step[i]
        for i in range(size):
            inverse = change_norm / self.diagonal[i] * (1 - step[i] / self.diagonal[i] * step[i] / step_norm)
            inverse = (inverse + self.free[i] * change[i] * change[i]) / curvature
            if inverse > 0 and isfinite(inverse):
                self.diagonal[i] = 1 / inverse
