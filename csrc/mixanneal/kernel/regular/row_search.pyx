"""Searches that rebuild whole rows: as a move among others, and as a rival to the annealing."""

from libc.math cimport INFINITY, pow
from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.anneal cimport Chain, Neighbourhood, Rival, draw_threshold
from mixanneal.kernel.core cimport RUNNING, below, uniform

# Stiffnesses and noises, in typical costs.
cdef double RIGID = 1e12  # a limit costs just what the model says
cdef double FIRST_STIFFNESS = 0.5
cdef double LAST_STIFFNESS = 50
cdef double FIRST_NOISE = 0.7
cdef double LAST_NOISE = 0.2
cdef double REPRICING = 0.25  # per sweep, of the way from a limit's price to its slope
cdef double LEVEL_ROUNDING = 1e-9


cdef class Rebuild(Neighbourhood):
    """Gives one row the best values that its rules allow, the other rows being as they are."""

    cdef CouplingConstraints board

    def __init__(self, Chain chain, model):
        super().__init__(chain, "rebuild", model.cells.shape[1])
        self.board = CouplingConstraints(chain, model, "rebuild")

    cdef int run(self, Chain chain, int64_t trials) except -1 nogil:
        cdef int k, rule, row, count
        cdef double noise
        cdef bint stale = True
        if chain.temperature == INFINITY:  # moves are being sampled, and the weights mean nothing yet
            return 0
        for k in range(self.board.limit_count):
            rule = self.board.instance[k]
            self.board.limits[k].ceiling = (
                self.board.weight[k] if rule < 0 else chain.evaluator.weights[rule] * self.board.unit[k]
            )
        while trials > 0 and chain.run.halt == RUNNING:
            trials -= 1
            if stale:
                self.board.follow()
            row, stale = below(self.random, self.board.rows), False
            noise = chain.temperature * uniform(self.random)
            if self.board.rebuild(row, RIGID * self.board.typical_cost, noise):
                count = self.board.difference(row, row + 1, self.cells, self.values)
                stale = not chain.attempt(count, self.cells, self.values, draw_threshold(chain))
            else:
                chain.run.count_refused(1)
        return 0


ctypedef struct Course:
    int turn        # rows rebuilt in the present sweep
    double lowest   # the cost of the best point that this round has handed over


cdef class AugmentedLagrangian(Rival):
    """Rebuilds row after row while the shared limits go from soft, and merely priced, to what they are."""

    cdef CouplingConstraints board
    cdef double stiffening  # over a round
    cdef Course* course
    cdef int32_t* order
    cdef int32_t* cells
    cdef double* values

    def __init__(self, Chain chain, model):
        super().__init__(chain, "relaxation")
        self.board = CouplingConstraints(chain, model, "relaxation")
        weights = self.board.tables.arrays["weight"]
        dearest = weights[weights < INFINITY].max(initial=0) / self.board.typical_cost
        self.stiffening = max(LAST_STIFFNESS, dearest) / FIRST_STIFFNESS
        self.course = <Course*>chain.buffers.block("relaxation", sizeof(Course))
        self.order = <int32_t*>chain.buffers.copy_of("relaxation.order", range(self.board.rows), "int32")
        self.cells = self.board.tables.ints("moved cells", model.cells.size)
        self.values = self.board.tables.doubles("moved values", model.cells.size)

    cdef void begin(self) noexcept nogil:
        cdef int k
        self.board.follow()
        self.course[0] = Course(0, INFINITY)
        for k in range(self.board.limit_count):
            self.board.limits[k].ceiling = self.board.weight[k]

    cdef int advance(self, double progress) except -1 nogil:
        cdef double stiffness = self.board.typical_cost * FIRST_STIFFNESS * pow(self.stiffening, progress)
        cdef double noise = self.board.typical_cost * FIRST_NOISE * pow(LAST_NOISE / FIRST_NOISE, progress)
        cdef int turn = self.course.turn, pick = turn + below(&self.chain.run.random, self.board.rows - turn)
        cdef double cost
        self.order[turn], self.order[pick] = self.order[pick], self.order[turn]
        if self.board.rebuild(self.order[turn], stiffness, noise):
            cost = self._cost()
            if cost < self.course.lowest:
                self.course.lowest = cost
                self._hand_over()
        self.course.turn = (turn + 1) % self.board.rows
        if self.course.turn == 0:
            self._reprice(REPRICING * stiffness)
        return self.chain.run.count_refused(min(self.board.length, self.chain.run.remaining()))

    cdef double _cost(self) noexcept nogil:
        cdef double cost = 0
        cdef int k
        for k in range(self.board.limit_count):
            if self.board.limits[k].level > LEVEL_ROUNDING:
                cost += self.board.weight[k] * self.board.limits[k].level
        for k in range(self.board.rows):
            cost += self.board.own_costs[k]
        return cost

    cdef int _hand_over(self) except -1 nogil:
        cdef int count = self.board.difference(0, self.board.rows, self.cells, self.values)
        if count and self.chain.run.halt == RUNNING:
            self.chain.attempt_unscreened(count, self.cells, self.values, INFINITY)
        return 0

    cdef void _reprice(self, double step) noexcept nogil:
        cdef Limit* limit
        cdef int k
        for k in range(self.board.limit_count):
            limit = &self.board.limits[k]
            limit.price = min(max(limit.price + step * limit.level, 0), limit.ceiling)
