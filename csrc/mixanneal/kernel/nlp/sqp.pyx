"""Sequential quadratic programming, with Powell's damped BFGS update and an exact penalty as its merit."""

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

from mixanneal.kernel.core cimport RUNNING

cdef enum:
    SQP_LINE_TRIALS = 10
    MOST_EXTENSIONS = 30

cdef double SHORTENING = 0.3
cdef double LEAST_MOVE = 1e-9    # of a coordinate's scale
cdef double SQP_LEAST_GAIN = 1e-12   # of the objective
cdef double FLATTENING = 0.1     # of the curvature, after a step along which there was none
cdef double FLATTEST = 1e-4      # of the first guess; any less, and the quadratic program loses digits
cdef double UNKNOWN_PRICE = 1e30  # of breaking a rule that has no slopes


cdef class Sqp(Descent):
    """For one objective and exact gradients. `descend` returns 1 if it ends where no step can do better."""

    cdef Cuts cuts
    cdef ActiveSetQp quadratic
    cdef double* curvature   # of the Lagrangian, in units of each real's range
    cdef double flatness     # how far it has been scaled down
    cdef double* slopes
    cdef double* change      # of the Lagrangian's slopes over the last step
    cdef double* last_step
    cdef double* expected    # the curvature times that step
    cdef double* prices      # per rule, in the merit
    cdef double* violations  # per rule, at the committed point

    def __init__(self, Landscape land not None):
        super().__init__(land)
        self.cuts = Cuts(land)
        self.quadratic = ActiveSetQp(land.size, self.cuts.capacity)
        self.curvature = self.buffers.doubles("curvature", land.size * land.size)
        self.slopes = self.buffers.doubles("slopes", land.size)
        self.change = self.buffers.doubles("change", land.size)
        self.last_step = self.buffers.doubles("last step", land.size)
        self.expected = self.buffers.doubles("expected", land.size)
        self.prices = self.buffers.doubles("prices", land.run.evaluator.rule_count)
        self.violations = self.buffers.doubles("violations", land.run.evaluator.rule_count)

    cdef int descend(self, int max_iterations, double reach) except -1 nogil:
        cdef int k, size = self.land.size, rules = self.land.run.evaluator.rule_count
        cdef bint has_stepped = False
        self.cuts.count = 0
        for k in range(rules):
            self.prices[k] = UNKNOWN_PRICE
        for _ in range(max_iterations):
            memcpy(self.change, self.slopes, size * sizeof(double))
            self.land.run.next_look = 0  # with many reals an iteration takes as long as thousands of moves
            if self.land.run.halt != RUNNING or not self.cuts.measure(-1, self.slopes):
                return 0
            self.cuts.follow()
            memcpy(self.violations, self.land.run.evaluator.violations, rules * sizeof(double))
            if has_stepped:
                self._learn()
            if not (has_stepped and self.quadratic.factor(self.curvature)):
                self._guess_curvature(reach)
                if not self.quadratic.factor(self.curvature):
                    return 0
            self._aim()
            if self._is_settled():
                return self._finish()
            if self._search_line():
                has_stepped = True
            elif has_stepped:
                has_stepped = False
            else:
                return 0
        return 0

    cdef void _guess_curvature(self, double reach) noexcept nogil:
        cdef int i, size = self.land.size
        cdef double steepest = 0
        for i in range(size):
            steepest = max(steepest, fabs(self.slopes[i]))
        memset(self.curvature, 0, size * size * sizeof(double))
        for i in range(size):
            self.curvature[i * size + i] = steepest / reach if steepest else 1
        self.flatness = 1

    cdef void _learn(self) noexcept nogil:
        cdef int i, size = self.land.size
        cdef double* change = self.change
        for i in range(size):
            change[i] = self.slopes[i] - change[i] + self.cuts.bend[i]
            self.expected[i] = dot(self.curvature + i * size, self.last_step, size)
        cdef double expected = dot(self.expected, self.last_step, size)
        cdef double found = dot(change, self.last_step, size)
        if not expected > 0:
            return
        if dot(change, change, size) < 1e-6 * dot(self.expected, self.expected, size):
            if self.flatness > FLATTEST:
                self.flatness *= FLATTENING
                add_multiple(self.curvature, self.curvature, FLATTENING - 1, size * size)
            return
        if found < 0.2 * expected:
            for i in range(size):
                change[i] += (1 - 0.8 * expected / (expected - found)) * (self.expected[i] - change[i])
            found = 0.2 * expected
        for i in range(size):
            add_multiple(self.curvature + i * size, change, change[i] / found, size)
            add_multiple(self.curvature + i * size, self.expected, -self.expected[i] / expected, size)

    cdef int _aim(self) except -1 nogil:
        """The best step under the cuts, with more of them until it breaks no rule unforeseen."""
        cdef int k, size = self.land.size
        cdef double width, room
        for k in range(size):
            width = self.land.upper[k] - self.land.lower[k]
            self.quadratic.low[k] = (self.land.lower[k] - self.land.here[k]) / width
            self.quadratic.high[k] = (self.land.upper[k] - self.land.here[k]) / width
        for _ in range(MOST_EXTENSIONS):
            for k in range(self.cuts.count):
                self.quadratic.high[size + k] = room = -self.cuts.cuts[k].level
                self.quadratic.low[size + k] = room if self.cuts.cuts[k].two_sided else -INFINITY
            self.quadratic.solve(self.slopes, self.cuts.normals, self.cuts.count)
            for k in range(self.cuts.count):
                self.cuts.cuts[k].multiplier = self.quadratic.multipliers[size + k]
            self.land.run.count_refused(min(self.quadratic.pivots, self.land.run.remaining()))
            if not self.cuts.probe(self.quadratic.step, 1):
                break
            if not self.cuts.extend():
                self.land.run.revert()
                break
        return 0

    cdef bint _is_settled(self) noexcept nogil:
        cdef const double* step = self.quadratic.step
        cdef double move, gain = fabs(dot(self.slopes, step, self.land.size))
        cdef int i
        if not self.land.run.evaluator.current.broken:
            if gain <= SQP_LEAST_GAIN * fabs(self.land.run.evaluator.current.objective[0]):
                return True
        for i in range(self.land.size):
            move = fabs(step[i]) * (self.land.upper[i] - self.land.lower[i])
            if not move <= LEAST_MOVE * self.land.scale(i):
                return False
        return True

    cdef int _finish(self) except -1 nogil:
        if self.cuts.probe(self.quadratic.step, 1):
            if self.land.run.evaluator.trial.broken <= self.land.run.evaluator.current.broken:
                self.cuts.move()
            else:
                self.land.run.revert()
        return self.land.run.evaluator.current.broken == 0

    cdef int _search_line(self) except -1 nogil:
        cdef const double* violations = self.land.run.evaluator.violations
        cdef double before = self.land.run.evaluator.current.objective[0]
        cdef double length = 1, rise, hidden = self._reprice()
        cdef int rule
        for _ in range(SQP_LINE_TRIALS):
            if self.cuts.probe(self.quadratic.step, length):
                rise = self.land.run.evaluator.trial.objective[0] - before
                for rule in range(self.land.run.evaluator.rule_count):
                    rise += self.prices[rule] * (violations[rule] - self.violations[rule])
                if rise < length * hidden:
                    memcpy(self.last_step, self.cuts.offset, self.land.size * sizeof(double))
                    self.cuts.move()
                    return 1
                self.land.run.revert()
            length *= SHORTENING
        return 0

    cdef double _reprice(self) noexcept nogil:
        """Returns the worth of the violations that lie within the tolerance, which the step takes back."""
        cdef double price, hidden = 0, least = 1e-3 * sqrt(dot(self.slopes, self.slopes, self.land.size))
        cdef const Cut* cut
        cdef int k
        for k in range(self.cuts.count):
            cut = &self.cuts.cuts[k]
            price = self.prices[cut.rule]
            self.prices[cut.rule] = 0 if price == UNKNOWN_PRICE else price / 2
        for k in range(self.cuts.count):
            cut = &self.cuts.cuts[k]
            price = (1.5 * fabs(cut.multiplier) + least) / cut.steepness
            self.prices[cut.rule] = max(self.prices[cut.rule], price)
            if self.violations[cut.rule] == 0:
                hidden += 2 * max(0, cut.multiplier * cut.level)
        return hidden
