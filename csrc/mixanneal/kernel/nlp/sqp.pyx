"""Sequential quadratic programming (Han 1977, Powell 1978), with damped BFGS and an l1 merit function.

Ours does not know its constraints in advance. It linearises a rule once a step breaks it (see cuts.pyx), and
solves the quadratic program again.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

from mixanneal.kernel.core cimport RUNNING

cdef enum:
    SQP_LINE_TRIALS = 10  # more rescue a poor step, but put off the reset of a poor Hessian
    MOST_CUT_ROUNDS = 30  # per iteration: more give a step that breaks fewer rules, at one program each

cdef double BACKTRACKING = 0.3  # of a refused step; nearer to 1 finds longer steps in more trials

# It has converged below either of these. Lower ones give more digits for more iterations.
cdef double LEAST_MOVE = 1e-9       # of a coordinate's scale
cdef double SQP_LEAST_GAIN = 1e-12  # of the objective

cdef double DAMPING = 0.2  # Powell's: the least share of the expected curvature that an update keeps

# Where the Lagrangian proves linear along a step, the Hessian shrinks so that the next step is longer.
cdef double LINEAR_SHARE = 1e-6         # of the squared change in gradient that the Hessian predicts
cdef double HESSIAN_SHRINKAGE = 0.1
cdef double LEAST_HESSIAN_SCALE = 1e-4  # any less, and the quadratic program loses digits

# The merit function is exact only with penalties above the multipliers; much higher ones refuse good steps.
cdef double PENALTY_MARGIN = 1.5
cdef double LEAST_PENALTY = 1e-3    # of the norm of the objective's gradient
cdef double UNKNOWN_PENALTY = 1e30  # for a rule that has no cut


cdef class Sqp(LocalSolver):
    """For one objective and exact gradients. `minimise` returns 1 at a feasible stationary point."""

    cdef Cuts cuts
    cdef ActiveSetQp qp
    cdef double* hessian       # of the Lagrangian, in units of each real's range
    cdef double hessian_scale  # how far it has been scaled down
    cdef double* gradient
    cdef double* change        # of the Lagrangian's gradient over the last step
    cdef double* last_step
    cdef double* expected      # the Hessian times that step
    cdef double* penalties     # per rule, in the merit function
    cdef double* violations    # per rule, at the committed point

    def __init__(self, NlpSubproblem nlp not None):
        super().__init__(nlp)
        self.cuts = Cuts(nlp)
        self.qp = ActiveSetQp(nlp.size, self.cuts.capacity)
        self.hessian = self.buffers.doubles("hessian", nlp.size * nlp.size)
        self.gradient = self.buffers.doubles("gradient", nlp.size)
        self.change = self.buffers.doubles("change", nlp.size)
        self.last_step = self.buffers.doubles("last step", nlp.size)
        self.expected = self.buffers.doubles("expected", nlp.size)
        self.penalties = self.buffers.doubles("penalties", nlp.run.evaluator.rule_count)
        self.violations = self.buffers.doubles("violations", nlp.run.evaluator.rule_count)

    cdef int minimise(self, int max_iterations, double radius) except -1 nogil:
        cdef int k, size = self.nlp.size, rules = self.nlp.run.evaluator.rule_count
        cdef bint has_stepped = False
        self.cuts.count = 0
        for k in range(rules):
            self.penalties[k] = UNKNOWN_PENALTY
        for _ in range(max_iterations):
            memcpy(self.change, self.gradient, size * sizeof(double))
            self.nlp.run.next_look = 0  # with many reals an iteration takes as long as thousands of moves
            if self.nlp.run.halt != RUNNING or not self.cuts.compute_gradient(-1, self.gradient):
                return 0
            self.cuts.update()
            memcpy(self.violations, self.nlp.run.evaluator.violations, rules * sizeof(double))
            if has_stepped:
                self._update_hessian()
            if not (has_stepped and self.qp.factor(self.hessian)):
                self._reset_hessian(radius)
                if not self.qp.factor(self.hessian):
                    return 0
            self._solve_qp()
            if self._has_converged():
                return self._finish()
            if self._line_search():
                has_stepped = True
            elif has_stepped:
                has_stepped = False
            else:
                return 0
        return 0

    cdef void _reset_hessian(self, double radius) noexcept nogil:
        cdef int i, size = self.nlp.size
        cdef double steepest = 0
        for i in range(size):
            steepest = max(steepest, fabs(self.gradient[i]))
        memset(self.hessian, 0, size * size * sizeof(double))
        for i in range(size):
            self.hessian[i * size + i] = steepest / radius if steepest else 1
        self.hessian_scale = 1

    cdef void _update_hessian(self) noexcept nogil:
        cdef int i, size = self.nlp.size
        cdef double* change = self.change
        for i in range(size):
            change[i] = self.gradient[i] - change[i] + self.cuts.normal_change[i]
            self.expected[i] = dot(self.hessian + i * size, self.last_step, size)
        cdef double expected = dot(self.expected, self.last_step, size)
        cdef double share, found = dot(change, self.last_step, size)
        if not expected > 0:
            return
        if dot(change, change, size) < LINEAR_SHARE * dot(self.expected, self.expected, size):
            if self.hessian_scale > LEAST_HESSIAN_SCALE:
                self.hessian_scale *= HESSIAN_SHRINKAGE
                add_multiple(self.hessian, self.hessian, HESSIAN_SHRINKAGE - 1, size * size)
            return
        if found < DAMPING * expected:
            share = 1 - (1 - DAMPING) * expected / (expected - found)
            for i in range(size):
                change[i] += share * (self.expected[i] - change[i])
            found = DAMPING * expected
        for i in range(size):
            add_multiple(self.hessian + i * size, change, change[i] / found, size)
            add_multiple(self.hessian + i * size, self.expected, -self.expected[i] / expected, size)

    cdef int _solve_qp(self) except -1 nogil:
        """Find the best step under the cuts, adding cuts until they predict every rule that it breaks."""
        cdef int k, size = self.nlp.size
        cdef double width, room
        for k in range(size):
            width = self.nlp.upper[k] - self.nlp.lower[k]
            self.qp.low[k] = (self.nlp.lower[k] - self.nlp.x[k]) / width
            self.qp.high[k] = (self.nlp.upper[k] - self.nlp.x[k]) / width
        for _ in range(MOST_CUT_ROUNDS):
            for k in range(self.cuts.count):
                self.qp.high[size + k] = room = -self.cuts.cuts[k].excess
                self.qp.low[size + k] = room if self.cuts.cuts[k].is_equality else -INFINITY
            self.qp.solve(self.gradient, self.cuts.normals, self.cuts.count)
            for k in range(self.cuts.count):
                self.cuts.cuts[k].multiplier = self.qp.multipliers[size + k]
            self.nlp.run.count_refused(min(self.qp.pivots, self.nlp.run.remaining()))
            if not self.cuts.probe(self.qp.step, 1):
                break
            if not self.cuts.add_violated():
                self.nlp.run.revert()
                break
        return 0

    cdef bint _has_converged(self) noexcept nogil:
        cdef const double* step = self.qp.step
        cdef double move, gain = fabs(dot(self.gradient, step, self.nlp.size))
        cdef int i
        if not self.nlp.run.evaluator.current.broken:
            if gain <= SQP_LEAST_GAIN * fabs(self.nlp.run.evaluator.current.objective[0]):
                return True
        for i in range(self.nlp.size):
            move = fabs(step[i]) * (self.nlp.upper[i] - self.nlp.lower[i])
            if not move <= LEAST_MOVE * self.nlp.scale(i):
                return False
        return True

    cdef int _finish(self) except -1 nogil:
        if self.cuts.probe(self.qp.step, 1):
            if self.nlp.run.evaluator.trial.broken <= self.nlp.run.evaluator.current.broken:
                self.cuts.commit()
            else:
                self.nlp.run.revert()
        return self.nlp.run.evaluator.current.broken == 0

    cdef int _line_search(self) except -1 nogil:
        cdef const double* violations = self.nlp.run.evaluator.violations
        cdef double before = self.nlp.run.evaluator.current.objective[0]
        cdef double length = 1, rise, allowance = self._update_penalties()
        cdef int rule
        for _ in range(SQP_LINE_TRIALS):
            if self.cuts.probe(self.qp.step, length):
                rise = self.nlp.run.evaluator.trial.objective[0] - before
                for rule in range(self.nlp.run.evaluator.rule_count):
                    rise += self.penalties[rule] * (violations[rule] - self.violations[rule])
                if rise < length * allowance:
                    memcpy(self.last_step, self.cuts.offset, self.nlp.size * sizeof(double))
                    self.cuts.commit()
                    return 1
                self.nlp.run.revert()
            length *= BACKTRACKING
        return 0

    cdef double _update_penalties(self) noexcept nogil:
        """Returns how far the merit may rise, as the step undoes violations that the tolerance hides."""
        cdef double penalty, allowance = 0
        cdef double least = LEAST_PENALTY * sqrt(dot(self.gradient, self.gradient, self.nlp.size))
        cdef const Cut* cut
        cdef int k
        for k in range(self.cuts.count):
            cut = &self.cuts.cuts[k]
            penalty = self.penalties[cut.rule]
            self.penalties[cut.rule] = 0 if penalty == UNKNOWN_PENALTY else penalty / 2
        for k in range(self.cuts.count):
            cut = &self.cuts.cuts[k]
            penalty = (PENALTY_MARGIN * fabs(cut.multiplier) + least) / cut.norm
            self.penalties[cut.rule] = max(self.penalties[cut.rule], penalty)
            if self.violations[cut.rule] == 0:
                allowance += 2 * max(0, cut.multiplier * cut.excess)
        return allowance
