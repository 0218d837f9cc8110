"""Multistart local search, and basin hopping (Wales and Doye, 1997).

Our hops accept a higher minimum only after many failures, rather than by a temperature, and both descend over
discrete cells as well as reals.
"""

from libc.math cimport exp
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from mixanneal.kernel.core cimport (
    CHOICE, REAL, Random, Score, any_real, below, cauchy, coin, other_choice, uniform, integer_step
)

cdef enum:
    DRAWS = 4         # per restart: more start lower, but favour the same broad basins
    ITERATIONS = 100  # of a descent: more digits, against fewer descents

cdef double RESTART_NEED = 6  # calls per cell, with fewer of which a descent would not finish
cdef double HOP_NEED = 30     # and the same for a chain of them
cdef double PATIENCE = 3      # failed hops per cell before a higher minimum is accepted
cdef double KICK_SPAN = 4     # e-folds from a real's gentlest kind of kick to its whole range


cdef int settle(BlackBox box) except -1 nogil:
    """Among discrete cells the reals get a rough search first, and the rest only at a new best."""
    cdef Score best = box.run.best
    if box.reals == box.size:
        return box.polish(ITERATIONS + 20 * min(box.reals, 50))
    box.descend(2 * min(box.reals, 50) + 1)
    if improves_on(box.score(), &best):
        box.polish(ITERATIONS)
    return 0


cdef class Multistart(BlackBoxHeuristic):
    """Descends from the lowest of a few random points, but first from the start if one is given."""

    cdef double* point
    cdef int64_t* turns
    cdef bint has_start

    def __init__(self, BlackBox box not None, double share, bint has_start):
        need = 0 if box.run.evaluator.has_gradient else RESTART_NEED * box.size
        super().__init__(box, "restarts", share, need)
        self.point = self.tables.doubles("point", box.size)
        self.turns = self.buffers.longs("turns", 1)
        self.has_start = has_start

    cdef int64_t advance(self, double progress) except -1 nogil:
        cdef Score score
        self.turns[0] += 1
        if self.turns[0] > 1:  # else the run's first point is the first draw
            self.box.draw(self.point)
            self.box.go_to(self.point)
        for _ in range(0 if self.has_start and self.turns[0] == 1 else DRAWS - 1):
            self.box.draw(self.point)
            self.box.visit(self.point, &score)
        settle(self.box)
        return DRAWS * self.box.size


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

    def __init__(self, BlackBox box not None, double share):
        super().__init__(box, "hops", share, HOP_NEED * box.size)
        self.state = <HoppingState*>self.buffers.block("state", sizeof(HoppingState))
        self.minimum = self.buffers.doubles("minimum", box.size)
        self.point = self.tables.doubles("point", box.size)

    cdef int64_t advance(self, double progress) except -1 nogil:
        cdef HoppingState* state = self.state
        if state.hops == 0 or improves_on(&self.run.best, &state.best):
            self.box.read_best(self.minimum)
            state.best = state.score = self.run.best
            state.failures = 0
        state.hops += 1
        memcpy(self.point, self.minimum, self.box.size * sizeof(double))
        self._kick()
        while coin(self.box.random):
            self._kick()
        self.box.go_to(self.point)
        settle(self.box)

        cdef const Score* score = self.box.score()
        cdef bint climbs = improves_on(&state.score, score)
        cdef bint stuck = state.failures >= PATIENCE * self.box.size
        state.failures += 1
        if improves_on(score, &state.score) or (stuck and climbs):
            state.failures = 0
        if stuck or not climbs:
            self.box.read(self.minimum)
            state.score = score[0]
        return self.box.size

    cdef void _kick(self) noexcept nogil:
        cdef Random* random = self.box.random
        cdef int i = below(random, self.box.size)
        cdef double value = self.point[i], lower = self.box.lower[i], upper = self.box.upper[i]
        if self.box.kind[i] == CHOICE:
            value = other_choice(random, value, lower, upper)
        elif self.box.kind[i] != REAL:
            value = integer_step(random, value, lower, upper)
        else:
            value += (upper - lower) * exp(-KICK_SPAN * uniform(random)) * cauchy(random)
        self.point[i] = value if lower <= value <= upper else any_real(random, lower, upper)
