"""Refusing hopeless moves without proposing them."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from mixanneal.kernel.anneal cimport Chain, Screen
from mixanneal.kernel.core cimport RUNNING

# In temperatures. With more leeway than this, hardly a move is refused.
cdef double USELESS_LEEWAY = 100


cdef inline double leeway_of(DeltaEvaluator evaluator, Chain chain) noexcept nogil:
    """A delta knows nothing of later ranks or of undefined values."""
    if chain.rank > 0 or evaluator.current.undefined or chain.observer != NULL:
        return INFINITY
    return evaluator.most_unseen_gain()


cdef class DeltaScreen(Screen):
    """For the moves of any other neighbourhood."""

    cdef DeltaEvaluator evaluator

    def __init__(self, DeltaEvaluator evaluator not None):
        self.evaluator = evaluator

    cdef bint is_hopeless(
        self, Chain chain, int count, const int32_t* cells, const double* values, double threshold
    ) noexcept nogil:
        cdef double price, penalty = 0, leeway = leeway_of(self.evaluator, chain)
        if leeway > USELESS_LEEWAY * chain.temperature > 0:
            return False
        self.evaluator.delta.take(count, cells, values)
        price = self.evaluator.delta.price()
        if self.evaluator.limits is not None:
            penalty = self.evaluator.limits.price(self.evaluator.delta, self.evaluator.weights)
        chain.work += self.evaluator.delta.work
        self.evaluator.delta.work = 0
        if price + penalty > threshold + leeway:
            return True
        self.evaluator.delta.quoted = price
        return False


cdef class DeltaMove(Neighbourhood):
    """priced.pxd states the contract."""

    def __init__(self, Chain chain, str name, int most_cells, double breadth, int refusal_work):
        super().__init__(chain, name, most_cells, breadth)
        self.evaluator = chain.evaluator
        self.refusal_work = refusal_work

    cdef int run(self, Chain chain, int64_t trials) except -1 nogil:
        while trials > 0 and chain.run.halt == RUNNING:
            self.leeway = leeway_of(self.evaluator, chain)
            trials -= self.sift(min(trials, chain.run.remaining()))
            self._report()
        return 0

    cdef int64_t sift(self, int64_t trials) except -1 nogil:
        return trials

    cdef int propose(self, int count, double price, double threshold) except -1 nogil:
        self._report()
        if self.chain.run.halt != RUNNING:
            return 0
        self.evaluator.delta.quoted = price
        return self.chain.attempt_unscreened(count, self.cells, self.values, threshold)

    cdef int _report(self) except -1 nogil:
        cdef int64_t refused = self.refused
        self.refused = 0
        self.chain.work += refused * self.refusal_work
        return self.chain.run.count_refused(refused) if refused else 0
