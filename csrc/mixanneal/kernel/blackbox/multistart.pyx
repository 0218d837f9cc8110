"""Multistart local search, and basin hopping (Wales and Doye, 1997).

Our hops accept a higher minimum only after many failures, rather than by a temperature, and both descend over
discrete cells as well as reals.
"""

from libc.math cimport exp
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from mixanneal.kernel.core cimport (
    CHOICE, REAL, Random, Score, any_real, below, cauchy, coin, other_choice, uniform, whole_step
)

cdef enum:
    DRAWS = 4         # per restart: more start lower, but favour the same broad basins
    ITERATIONS = 100  # of a descent: more digits, against fewer descents

cdef double RESTART_NEED = 6  # calls per cell, with fewer of which a descent would not finish
cdef double HOP_NEED = 30     # and the same for a chain of them
cdef double PATIENCE = 3      # failed hops per cell before a higher minimum is accepted
cdef double KICK_SPAN = 4     # e-folds from a real's gentlest kind of kick to its whole range


cdef int settle(Ground ground) except -1 nogil:
    """Among discrete cells the reals get a rough search first, and the rest only at a new best."""
    cdef Score best = ground.run.best
    if ground.reals == ground.size:
        return ground.polish(ITERATIONS + 20 * min(ground.reals, 50))
    ground.descend(2 * min(ground.reals, 50) + 1)
    if improves_on(ground.score(), &best):
        ground.polish(ITERATIONS)
    return 0


cdef class Multistart(BlackBoxHeuristic):
    """Descends from the lowest of a few random points, but first from the start if one is given."""

    cdef double* point
    cdef int64_t* turns
    cdef bint has_start

    def __init__(self, Ground ground not None, double share, bint has_start):
        need = 0 if ground.run.evaluator.has_gradient else RESTART_NEED * ground.size
        super().__init__(ground, "restarts", share, need)
        self.point = self.tables.doubles("point", ground.size)
        self.turns = self.buffers.longs("turns", 1)
        self.has_start = has_start

    cdef int64_t advance(self, double progress) except -1 nogil:
        cdef Score score
        self.turns[0] += 1
        if self.turns[0] > 1:  # else the run's first point is the first draw
            self.ground.draw(self.point)
            self.ground.go_to(self.point)
        for _ in range(0 if self.has_start and self.turns[0] == 1 else DRAWS - 1):
            self.ground.draw(self.point)
            self.ground.visit(self.point, &score)
        settle(self.ground)
        return DRAWS * self.ground.size


ctypedef struct HoppingState:
    Score score  # of the minimum that the chain is at
    Score best   # the run's, when the chain last looked
    int64_t hops
    int failures


cdef class BasinHopping(BlackBoxHeuristic):
    """Kicks a few cells of a local minimum and descends again."""

    cdef HoppingState* state
    cdef double* minimum
    cdef double* point

    def __init__(self, Ground ground not None, double share):
        super().__init__(ground, "hops", share, HOP_NEED * ground.size)
        self.state = <HoppingState*>self.buffers.block("state", sizeof(HoppingState))
        self.minimum = self.buffers.doubles("minimum", ground.size)
        self.point = self.tables.doubles("point", ground.size)

    cdef int64_t advance(self, double progress) except -1 nogil:
        cdef HoppingState* state = self.state
        if state.hops == 0 or improves_on(&self.run.best, &state.best):
            self.ground.read_best(self.minimum)
            state.best = state.score = self.run.best
            state.failures = 0
        state.hops += 1
        memcpy(self.point, self.minimum, self.ground.size * sizeof(double))
        self._kick()
        while coin(self.ground.random):
            self._kick()
        self.ground.go_to(self.point)
        settle(self.ground)

        cdef const Score* score = self.ground.score()
        cdef bint climbs = improves_on(&state.score, score)
        cdef bint stuck = state.failures >= PATIENCE * self.ground.size
        state.failures += 1
        if improves_on(score, &state.score) or (stuck and climbs):
            state.failures = 0
        if stuck or not climbs:
            self.ground.read(self.minimum)
            state.score = score[0]
        return self.ground.size

    cdef void _kick(self) noexcept nogil:
        cdef Random* random = self.ground.random
        cdef int i = below(random, self.ground.size)
        cdef double value = self.point[i], lower = self.ground.lower[i], upper = self.ground.upper[i]
        if self.ground.kind[i] == CHOICE:
            value = other_choice(random, value, lower, upper)
        elif self.ground.kind[i] != REAL:
            value = whole_step(random, value, lower, upper)
        else:
            value += (upper - lower) * exp(-KICK_SPAN * uniform(random)) * cauchy(random)
        self.point[i] = value if lower <= value <= upper else any_real(random, lower, upper)
