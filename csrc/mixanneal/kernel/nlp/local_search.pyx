"""Descents, joined into a search that respects ranks and rules."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from mixanneal.kernel.core cimport RUNNING, Score, is_feasible


cdef enum:
    MOST_STAGES = 14
    MOST_DENSE_CELLS = 400  # a quadratic program takes the cube of this

cdef double FIRST_REACH = 0.1
cdef double EXACT_REACH = 0.5
cdef double FIRST_SOFTNESS = 0.1
cdef double HARDENING = 0.1


@cython.final
cdef class LocalSearch:
    """search.pxd states the contract."""

    def __init__(self, Run run not None):
        self.run = run
        self.land = Landscape(run)
        self.size = self.land.size
        evaluator = run.evaluator
        if evaluator.has_gradient and evaluator.rule_count and evaluator.ranks <= 1:
            self.exact = Sqp(self.land) if self.size <= MOST_DENSE_CELLS else None
        self.smooth = Lbfgs(self.land)
        self.rough = NelderMead(self.land)
        self.buffers = Buffers()
        self.start = self.buffers.doubles("start", self.size)
        self.previous = self.buffers.doubles("previous", self.size)
        self.latest = self.buffers.doubles("latest", self.size)
        self.there = self.buffers.doubles("there", self.size)

    cdef int quasi_newton(self, int max_iterations) except -1 nogil:
        return self._polish(self.smooth, max_iterations)

    cdef int simplex(self, int max_iterations) except -1 nogil:
        return self._polish(self.rough, max_iterations)

    cdef int settle(self, int max_iterations) except -1 nogil:
        if self.exact is None or self.run.evaluator.current.undefined:
            return self.quasi_newton(max_iterations)
        self.land.focus(0, FIRST_SOFTNESS)
        self.converged = self.exact.descend(max_iterations, EXACT_REACH)
        return 0

    def search_from(self, point, bint smooth, int max_iterations):
        """Price a point and search from it: the way in from Python."""
        self.run.evaluator.space.check(point)
        self.run.load(<double*>self.buffers.copy_of("point", point, "float64"))
        self._polish(self.smooth if smooth else self.rough, max_iterations)

    cdef int _polish(self, Descent descent, int max_iterations) except -1 nogil:
        cdef const Score* now = &self.run.evaluator.current
        cdef Score before
        cdef int rank
        self.converged = False
        if self.size == 0 or now.undefined:
            return 0
        for rank in range(max(1, self.run.evaluator.ranks)):
            before = now[0]
            self.land.focus(rank, FIRST_SOFTNESS)
            memcpy(self.start, self.land.here, self.size * sizeof(double))
            if descent is self.smooth and self.exact is not None:
                self.settle(max_iterations)
                self.land.focus(rank, FIRST_SOFTNESS)
            if not self.converged:
                self._land(descent, max_iterations, rank)
            if is_feasible(&before) and (now.broken or now.objective[rank] > before.objective[rank]):
                self.land.focus(0, FIRST_SOFTNESS)
                self.land.visit(self.start, True)
        return 0

    cdef int _land(self, Descent descent, int max_iterations, int rank) except -1 nogil:
        """Fiacco and McCormick's method: harden the rules by stages, and extrapolate to no softness at all.

        The low point lies outside the rules that bind, by a distance nearly proportional to the softness.
        """
        cdef double drift, reach = FIRST_REACH
        cdef bint landed = False
        cdef int i, stage
        for stage in range(MOST_STAGES):
            if self.land.height == INFINITY:
                break
            descent.descend(max_iterations, reach)
            if self.run.evaluator.current.broken == 0 or self.run.halt != RUNNING:
                break
            self.previous, self.latest = self.latest, self.previous
            memcpy(self.latest, self.land.here, self.size * sizeof(double))
            self.land.focus(rank, self.land.softness * HARDENING)
            if stage == 0:
                continue
            self._extrapolate(HARDENING / (1 - HARDENING))
            if landed and self.run.evaluator.current.broken == 0:  # the first may be well inside
                break
            landed = self.run.evaluator.current.broken == 0
            self._extrapolate(HARDENING)
            reach = 1e-6
            for i in range(self.size):
                drift = fabs(self.latest[i] - self.previous[i]) / (self.land.upper[i] - self.land.lower[i])
                reach = max(reach, HARDENING * drift)
        return 0

    cdef int _extrapolate(self, double share) except -1 nogil:
        cdef int i
        for i in range(self.size):
            self.there[i] = self.latest[i] + share * (self.latest[i] - self.previous[i])
        self.land.visit(self.there, True)
        return 0
