"""Limited-memory BFGS, projected on to the box."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memcpy

from mixanneal.kernel.core cimport RUNNING

cdef enum:
    MEMORY = 10
    LINE_TRIALS = 20

# An iteration has stalled if it gains less than this share of the height, or moves less than this
# share of every coordinate's scale. Forward differences are too biased to go further than the first pair.
cdef double ROUGH_GAIN = 1e-10, ROUGH_MOVE = 1e-7
cdef double FINE_GAIN = 1e-13, FINE_MOVE = 1e-11
cdef double SECOND_REACH = 1e-4


cdef class Lbfgs(Descent):
    cdef double* slopes
    cdef double* direction
    cdef double* origin         # of the last line search
    cdef double* origin_slopes
    cdef double* there
    cdef double* free           # 0 for a coordinate that its slope presses against a bound, else 1
    cdef double* diagonal       # of the inverse Hessian, which the remembered pairs correct
    cdef double* steps          # MEMORY rows, as a ring
    cdef double* slope_changes
    cdef int pairs              # remembered so far, overwritten ones included

    def __init__(self, Landscape land not None):
        super().__init__(land)
        self.slopes = self.buffers.doubles("slopes", land.size)
        self.direction = self.buffers.doubles("direction", land.size)
        self.origin = self.buffers.doubles("origin", land.size)
        self.origin_slopes = self.buffers.doubles("origin_slopes", land.size)
        self.there = self.buffers.doubles("there", land.size)
        self.free = self.buffers.doubles("free", land.size)
        self.diagonal = self.buffers.doubles("diagonal", land.size)
        self.steps = self.buffers.doubles("steps", MEMORY * land.size)
        self.slope_changes = self.buffers.doubles("slope_changes", MEMORY * land.size)

    cdef int descend(self, int max_iterations, double reach) except -1 nogil:
        cdef Py_ssize_t row = self.land.size * sizeof(double)
        cdef double before
        cdef bint central = False
        cdef bint exact = self.land.measure_slopes(self.slopes, central)
        self.pairs = 0
        for _ in range(max_iterations):
            before = self.land.height
            memcpy(self.origin, self.land.here, row)
            memcpy(self.origin_slopes, self.slopes, row)
            self._aim(reach)
            self._search_line(FINE_MOVE if exact or central else ROUGH_MOVE)
            if self.land.run.halt != RUNNING:
                break
            if exact or central:
                if self._stalled(before, FINE_GAIN, FINE_MOVE):
                    if self.pairs <= 1:
                        break
                    self.pairs, reach = 0, SECOND_REACH  # steep ground left behind may be cramping the steps
                    continue
            elif self._stalled(before, ROUGH_GAIN, ROUGH_MOVE):
                central = True
                self.land.measure_slopes(self.slopes, central)
                continue
            exact = self.land.measure_slopes(self.slopes, central)
            self._remember()
        return 0

    cdef bint _stalled(self, double before, double least_gain, double least_move) noexcept nogil:
        cdef double gain = before - self.land.height
        return gain <= least_gain * fabs(before) or self._near(self.land.here, least_move)

    cdef bint _near(self, const double* point, double least_move) noexcept nogil:
        cdef int i
        for i in range(self.land.size):
            if fabs(point[i] - self.origin[i]) > least_move * self.land.scale(i):
                return False
        return True

    cdef bint _blocked(self, int i, double heading) noexcept nogil:
        return self.origin[i] == (self.land.lower[i] if heading < 0 else self.land.upper[i])

    cdef double _free_dot(self, const double* left, const double* right) noexcept nogil:
        cdef double total = 0
        cdef int i
        for i in range(self.land.size):
            total += self.free[i] * left[i] * right[i]
        return total

    cdef void _aim(self, double reach) noexcept nogil:
        """Nocedal's two loops, over the free coordinates."""
        cdef int i, age, size = self.land.size, kept = min(self.pairs, MEMORY)
        cdef double curvatures[MEMORY]
        cdef double shares[MEMORY]
        cdef double correction
        cdef const double* step
        cdef const double* change
        for i in range(size):
            self.free[i] = not self._blocked(i, -self.slopes[i])
            self.direction[i] = -self.slopes[i]
        if kept == 0:
            self._guess_diagonal(reach)
        for age in range(kept):
            step = self.steps + (self.pairs - 1 - age) % MEMORY * size
            change = self.slope_changes + (step - self.steps)
            curvatures[age] = self._free_dot(step, change)
            if not curvatures[age] > 0:
                curvatures[age] = INFINITY  # which leaves the pair out
            shares[age] = self._free_dot(step, self.direction) / curvatures[age]
            for i in range(size):
                self.direction[i] -= shares[age] * change[i]
        for i in range(size):
            self.direction[i] *= self.diagonal[i]
        for age in range(kept - 1, -1, -1):
            step = self.steps + (self.pairs - 1 - age) % MEMORY * size
            change = self.slope_changes + (step - self.steps)
            correction = shares[age] - self._free_dot(change, self.direction) / curvatures[age]
            for i in range(size):
                self.direction[i] += correction * step[i]
        for i in range(size):
            if self._blocked(i, self.direction[i]):
                self.free[i] = 0
            self.direction[i] *= self.free[i]

    cdef void _guess_diagonal(self, double reach) noexcept nogil:
        """Steepest descent in the unit box, as far as `reach` along the steepest coordinate."""
        cdef double steepest = 0
        cdef int i
        for i in range(self.land.size):
            self.diagonal[i] = self.land.upper[i] - self.land.lower[i]
            steepest = max(steepest, self.free[i] * fabs(self.slopes[i]) * self.diagonal[i])
        for i in range(self.land.size):
            self.diagonal[i] *= self.diagonal[i] * (reach / steepest if steepest > 0 else 0)

    cdef int _search_line(self, double least_move) except -1 nogil:
        """By heights alone, which cost far less than slopes. Each trial is the low point of a parabola."""
        cdef double start = self.land.height, slope = self._free_dot(self.slopes, self.direction)
        cdef double length = 1, too_short = 0, too_long = INFINITY, lowest = start, height, realised
        cdef int i
        for _ in range(LINE_TRIALS):
            if not DBL_EPSILON * fabs(start) < -slope * length < INFINITY:
                break
            for i in range(self.land.size):
                self.there[i] = self.origin[i] + length * self.direction[i]
            height = self.land.visit(self.there)
            realised = (height - start) / (slope * length)  # 1 on a straight slope, 1/2 at the low point
            if height < lowest:
                lowest = height
                if 0.25 <= realised <= 0.7:
                    break
                too_short = length if realised > 0.7 else 0
                length = min(length * 0.5 / max(1 - realised, 0.125), (length + too_long) / 2)
            elif lowest == start:
                if self._near(self.there, least_move):
                    break
                too_long = length
                length *= max(0.5 / (1 - realised), 0.1)
            elif too_short and self.land.run.evaluator.rule_count:
                too_long = length  # only a step that ends on a rule's wall teaches its curvature
                length = (too_short + too_long) / 2
            else:
                break
        return 0

    cdef void _remember(self) noexcept nogil:
        """Keep the last step if it curves upwards. The diagonal's update is Gilbert and Lemarechal's."""
        cdef int i, size = self.land.size
        cdef double* step = self.steps + self.pairs % MEMORY * size
        cdef double* change = self.slope_changes + self.pairs % MEMORY * size
        cdef double curvature = 0, change_norm = 0, step_norm = 0, inverse
        for i in range(size):
            curvature += (self.land.here[i] - self.origin[i]) * (self.slopes[i] - self.origin_slopes[i])
        if not 0 < curvature < INFINITY:
            return
        self.pairs += 1
        for i in range(size):
            step[i] = self.land.here[i] - self.origin[i]
            change[i] = self.slopes[i] - self.origin_slopes[i]
            change_norm += self.free[i] * change[i] * self.diagonal[i] * change[i]
            step_norm += step[i] / self.diagonal[i] * step[i]
        for i in range(size):
            inverse = change_norm / self.diagonal[i] * (1 - step[i] / self.diagonal[i] * step[i] / step_norm)
            inverse = (inverse + self.free[i] * change[i] * change[i]) / curvature
            if inverse > 0 and isfinite(inverse):
                self.diagonal[i] = 1 / inverse
