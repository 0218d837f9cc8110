"""Refusing hopeless moves without proposing them."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from mixanneal.kernel.anneal cimport Chain, Screen
from mixanneal.kernel.core cimport RUNNING


cdef inline double leeway_of(DeltaEvaluator evaluator, Chain chain) noexcept nogil:
    """The most that a move can gain unseen. A delta knows nothing of later ranks or of undefined values."""
    if chain.rank > 0 or evaluator.current.undefined or chain.observer != NULL:
        return INFINITY
    return evaluator.most_unseen_gain()


cdef class DeltaScreen(Screen):
    """Refuses the hopeless moves of neighbourhoods that know nothing of the delta."""

    cdef DeltaEvaluator evaluator

    def __init__(self, DeltaEvaluator evaluator not None):
        self.evaluator = evaluator

    cdef bint is_hopeless(
        self, Chain chain, int count, const int32_t* cells, const double* values, double threshold
    ) noexcept nogil:
        cdef double rise, penalty = 0, leeway = leeway_of(self.evaluator, chain)
        if leeway > USELESS_LEEWAY * chain.temperature > 0:
            return False
        self.evaluator.delta.take(count, cells, values)
        rise = self.evaluator.delta.evaluate()
        if self.evaluator.constraints is not None:
            penalty = self.evaluator.constraints.evaluate(self.evaluator.delta, self.evaluator.weights)
        chain.work += self.evaluator.delta.work
        self.evaluator.delta.work = 0
        if rise + penalty > threshold + leeway:
            return True
        self.evaluator.delta.known_rise = rise
        return False


cdef class DeltaMove(Neighbourhood):
    """screening.pxd states the contract."""

    def __init__(self, Chain chain, str name, int most_cells, double breadth, int refusal_work):
        super().__init__(chain, name, most_cells, breadth)
        self.evaluator = chain.evaluator
        self.refusal_work = refusal_work

    cdef int run(self, Chain chain, int64_t trials) except -1 nogil:
        while trials > 0 and chain.run.halt == RUNNING:
            self.leeway = leeway_of(self.evaluator, chain)
            trials -= self.screen(min(trials, chain.run.remaining()))
            self._report()
        return 0

    cdef int64_t screen(self, int64_t trials) except -1 nogil:
        return trials

    cdef int propose(self, int count, double rise, double threshold) except -1 nogil:
        self._report()
        if self.chain.run.halt != RUNNING:
            return 0
        self.evaluator.delta.known_rise = rise
        return self.chain.attempt_unscreened(count, self.cells, self.values, threshold)

    cdef int _report(self) except -1 nogil:
        cdef int64_t refused = self.refused
        self.refused = 0
        self.chain.work += refused * self.refusal_work
        return self.chain.run.count_refused(refused) if refused else 0
