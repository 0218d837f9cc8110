"""Local searches from new points: random ones, or the neighbours of a chain of local minima."""

from libc.math cimport exp
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from mixanneal.kernel.core cimport (
    CHOICE, REAL, Random, any_real, below, cauchy, coin, other_choice, uniform, whole_step
)

cdef enum:
    DRAWS = 4
    ITERATIONS = 100

cdef double RESTART_NEED = 6  # calls per cell
cdef double HOP_NEED = 30
cdef double PATIENCE = 3      # hops per cell that fail before a higher minimum is accepted
cdef double KICK_SPAN = 4     # e-folds from a real's gentlest kind of kick to its whole range


cdef int settle(Ground ground) except -1 nogil:
    """Among discrete cells the reals get a rough search first, and the rest only at a new best."""
    cdef Height best = ground.best()
    if ground.reals == ground.size:
        return ground.polish(ITERATIONS + 20 * min(ground.reals, 50))
    ground.descend(2 * min(ground.reals, 50) + 1)
    if is_clearly_lower(ground.height(), best):
        ground.polish(ITERATIONS)
    return 0


cdef class Restarts(Searcher):
    """Descends from the lowest of a few random points, but first from the start if one is given."""

    cdef double* point
    cdef int64_t* turns
    cdef bint has_start

    def __init__(self, Ground ground not None, double share, bint has_start):
        need = 0 if ground.run.evaluator.has_gradient else RESTART_NEED * ground.size
        super().__init__(ground, "restarts", share, need)
        self.point = self.tables.doubles("point", ground.size)
        self.turns = ground.buffers.longs("restarts", 1)
        self.has_start = has_start

    cdef int64_t take_turn(self) except -1 nogil:
        cdef Height height
        self.turns[0] += 1
        if self.turns[0] > 1:  # else the run's first point is the first draw
            self.ground.draw(self.point)
            self.ground.go_to(self.point)
        for _ in range(0 if self.has_start and self.turns[0] == 1 else DRAWS - 1):
            self.ground.draw(self.point)
            self.ground.visit(self.point, &height)
        settle(self.ground)
        return DRAWS * self.ground.size


ctypedef struct Trail:
    Height height  # of the minimum that the chain is at
    Height best    # the run's, when the chain last looked
    int64_t hops
    int failures


cdef class BasinHopping(Searcher):
    """Kicks a few cells of a local minimum and descends again, as in basin hopping."""

    cdef Trail* trail
    cdef double* minimum
    cdef double* point

    def __init__(self, Ground ground not None, double share):
        super().__init__(ground, "hops", share, HOP_NEED * ground.size)
        self.trail = <Trail*>ground.buffers.block("hops", sizeof(Trail))
        self.minimum = ground.buffers.doubles("hops.minimum", ground.size)
        self.point = self.tables.doubles("point", ground.size)

    cdef int64_t take_turn(self) except -1 nogil:
        cdef Trail* trail = self.trail
        if trail.hops == 0 or is_clearly_lower(self.ground.best(), trail.best):
            self.ground.read_best(self.minimum)
            trail.best = trail.height = self.ground.best()
            trail.failures = 0
        trail.hops += 1
        memcpy(self.point, self.minimum, self.ground.size * sizeof(double))
        self._kick()
        while coin(self.ground.random):
            self._kick()
        self.ground.go_to(self.point)
        settle(self.ground)

        cdef Height height = self.ground.height()
        cdef bint climbs = is_clearly_lower(trail.height, height)
        cdef bint stuck = trail.failures >= PATIENCE * self.ground.size
        trail.failures += 1
        if is_clearly_lower(height, trail.height) or (stuck and climbs):
            trail.failures = 0
        if stuck or not climbs:
            self.ground.read(self.minimum)
            trail.height = height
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
