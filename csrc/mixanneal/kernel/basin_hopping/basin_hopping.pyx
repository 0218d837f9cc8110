"""Mixed problems: a change of the discrete cells is judged after the reals have adjusted to it."""

from libc.math cimport INFINITY, exp, log
from libc.string cimport memcpy

from mixanneal.kernel.anneal cimport Chain, Rival
from mixanneal.kernel.core cimport RUNNING, Score, below, exponential, is_feasible
from mixanneal.kernel.nlp cimport LocalSearch
from mixanneal.kernel.repair cimport RepairChain

cdef enum:
    ITERATIONS = 40  # of each descent; the polish at a round's end goes further

cdef double HEAT = 0.1      # the temperature, as a share of a hop's typical rise
cdef double LEARNING = 0.1  # of that typical rise, per hop


ctypedef struct Memory:
    Score score        # of the base
    double best_known  # the run's best objective when the last round of hops ended
    bint has_base
    bint has_rise
    double log_rise


cdef class MixedBasinHopping(Rival):
    """A walk among local minima, which goes on from round to round. `seeds` are the free discrete cells."""

    cdef RepairChain moves
    cdef LocalSearch local
    cdef Memory* memory
    cdef double* base  # the point that hops start from

    def __init__(self, Chain chain, rule, cell, seeds):
        super().__init__(chain, "hopping")
        self.moves = RepairChain(chain, "hop", rule, cell, seeds)
        self.moves.spares_reals = True
        self.local = LocalSearch(chain.run)
        self.memory = <Memory*>chain.buffers.block("hopping", sizeof(Memory))
        self.base = chain.buffers.doubles("hopping.base", chain.space.size)

    cdef void begin(self) noexcept nogil:
        """A better point from the annealing becomes the base."""
        cdef const Score* best = &self.chain.run.best
        if not self.memory.has_base or not is_feasible(best) or best.objective[0] < self.memory.best_known:
            self._rest_on(self.chain.run.best_point(), best)

    cdef int advance(self, double progress) except -1 nogil:
        cdef const Score* best = &self.chain.run.best
        self.chain.run.load(self.base)
        self.moves.begin()
        self.moves.disturb(self.moves.any_seed())
        if below(&self.chain.run.random, 4) == 0:
            self._disturb_again()
        self.moves.grow(-INFINITY)
        if self.chain.run.halt != RUNNING or self.moves.hurt_count or self.moves.rise == INFINITY:
            return 0
        self.chain.run.propose(self.moves.count, self.moves.cells, self.moves.values)
        self.chain.run.commit()
        self.local.settle(ITERATIONS)
        if self._keeps(&self.chain.evaluator.current):
            self._rest_on(self.chain.evaluator.point, &self.chain.evaluator.current)
        self.memory.best_known = best.objective[0] if is_feasible(best) else INFINITY
        return 0

    cdef int _disturb_again(self) except -1 nogil:
        cdef int cell = self.moves.seeds[self.moves.any_seed()]
        return 0 if self.moves.is_changed[cell] else self.moves.extend(cell, self.moves.other_value(cell))

    cdef bint _keeps(self, const Score* score) noexcept nogil:
        cdef const Score* base = &self.memory.score
        if score.undefined or base.undefined:
            return score.undefined <= base.undefined
        if score.broken or base.broken:
            return score.violation <= base.violation
        cdef double rise = score.objective[0] - base.objective[0]
        if not rise > 0:
            return True
        self.memory.log_rise += (LEARNING if self.memory.has_rise else 1) * (log(rise) - self.memory.log_rise)
        self.memory.has_rise = True
        return rise <= HEAT * exp(self.memory.log_rise) * exponential(&self.chain.run.random)

    cdef void _rest_on(self, const double* point, const Score* score) noexcept nogil:
        memcpy(self.base, point, self.chain.space.size * sizeof(double))
        self.memory.score, self.memory.has_base = score[0], True
