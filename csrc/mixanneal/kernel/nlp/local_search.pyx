"""Local search under rules and ranks, by the quadratic penalty method (Fiacco and McCormick 1968).

SQP goes first where there are rules, exact gradients and one objective. Ranked objectives are minimised in
turn, with the earlier ones capped at their present values.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from mixanneal.kernel.core cimport RUNNING, Score, is_feasible


cdef enum:
    MOST_STAGES = 14        # values of mu: more meet the rules more exactly, at one minimisation each
    MOST_DENSE_CELLS = 400  # for SQP, whose time per iteration is cubic in them

cdef double FIRST_MU = 0.1   # a larger one is better conditioned, but its minimiser is further from feasible
cdef double MU_FACTOR = 0.1  # per stage; a smaller one needs fewer stages, each from a worse start

# First steps, as shares of the box. Longer ones cross it sooner, but may leave the basin.
cdef double FIRST_RADIUS = 0.1
cdef double SQP_RADIUS = 0.5
cdef double LEAST_RADIUS = 1e-6  # in later stages


@cython.final
cdef class LocalSearch:
    def __init__(self, Run run not None):
        self.run = run
        self.nlp = NlpSubproblem(run)
        self.size = self.nlp.size
        evaluator = run.evaluator
        if evaluator.has_gradient and evaluator.rule_count and evaluator.ranks <= 1:
            self.sqp = Sqp(self.nlp) if self.size <= MOST_DENSE_CELLS else None
        self.lbfgs = Lbfgs(self.nlp)
        self.nelder_mead = NelderMead(self.nlp)
        self.buffers = Buffers()
        self.start = self.buffers.doubles("start", self.size)
        self.previous = self.buffers.doubles("previous", self.size)
        self.latest = self.buffers.doubles("latest", self.size)
        self.candidate = self.buffers.doubles("candidate", self.size)

    cdef int quasi_newton(self, int max_iterations) except -1 nogil:
        return self._minimise_ranks(self.lbfgs, max_iterations)

    cdef int direct_search(self, int max_iterations) except -1 nogil:
        return self._minimise_ranks(self.nelder_mead, max_iterations)

    cdef int quick_search(self, int max_iterations) except -1 nogil:
        if self.sqp is None or self.run.evaluator.current.undefined:
            return self.quasi_newton(max_iterations)
        self.nlp.reset(0, FIRST_MU)
        self.converged = self.sqp.minimise(max_iterations, SQP_RADIUS)
        return 0

    def search_from(self, point, bint smooth, int max_iterations):
        """Evaluate a point and search from it: the entry point for Python."""
        self.run.evaluator.space.check(point)
        self.run.load(<double*>self.buffers.copy_of("point", point, "float64"))
        self._minimise_ranks(self.lbfgs if smooth else self.nelder_mead, max_iterations)

    cdef int _minimise_ranks(self, LocalSolver solver, int max_iterations) except -1 nogil:
        cdef const Score* now = &self.run.evaluator.current
        cdef Score before
        cdef int rank
        self.converged = False
        if self.size == 0 or now.undefined:
            return 0
        for rank in range(max(1, self.run.evaluator.ranks)):
            before = now[0]
            self.nlp.reset(rank, FIRST_MU)
            memcpy(self.start, self.nlp.x, self.size * sizeof(double))
            if solver is self.lbfgs and self.sqp is not None:
                self.quick_search(max_iterations)
                self.nlp.reset(rank, FIRST_MU)
            if not self.converged:
                self._penalty_method(solver, max_iterations, rank)
            if is_feasible(&before) and (now.broken or now.objective[rank] > before.objective[rank]):
                self.nlp.reset(0, FIRST_MU)
                self.nlp.try_point(self.start, True)
        return 0

    cdef int _penalty_method(self, LocalSolver solver, int max_iterations, int rank) except -1 nogil:
        """Lower mu by stages, and extrapolate the minimisers to mu = 0.

        The minimiser lies outside the active rules, by a distance nearly proportional to mu.
        """
        cdef double drift, radius = FIRST_RADIUS
        cdef bint was_feasible = False
        cdef int i, stage
        for stage in range(MOST_STAGES):
            if self.nlp.value == INFINITY:
                break
            solver.minimise(max_iterations, radius)
            if self.run.evaluator.current.broken == 0 or self.run.halt != RUNNING:
                break
            self.previous, self.latest = self.latest, self.previous
            memcpy(self.latest, self.nlp.x, self.size * sizeof(double))
            self.nlp.reset(rank, self.nlp.mu * MU_FACTOR)
            if stage == 0:
                continue
            self._extrapolate(MU_FACTOR / (1 - MU_FACTOR))
            if was_feasible and self.run.evaluator.current.broken == 0:  # the first may be well inside
                break
            was_feasible = self.run.evaluator.current.broken == 0
            self._extrapolate(MU_FACTOR)
            radius = LEAST_RADIUS
            for i in range(self.size):
                drift = fabs(self.latest[i] - self.previous[i]) / (self.nlp.upper[i] - self.nlp.lower[i])
                radius = max(radius, MU_FACTOR * drift)
        return 0

    cdef int _extrapolate(self, double share) except -1 nogil:
        cdef int i
        for i in range(self.size):
            self.candidate[i] = self.latest[i] + share * (self.latest[i] - self.previous[i])
        self.nlp.try_point(self.candidate, True)
        return 0
