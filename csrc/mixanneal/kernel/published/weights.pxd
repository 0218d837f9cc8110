# Rule weights for methods whose temperatures are in the objective's units. A weight is the rate at
# which trials trade objective for violation, times a factor that grows while its rule is broken.

cimport cython
from libc.stdint cimport int64_t

from mixanneal.kernel.core cimport Evaluator


ctypedef struct Exchange:
    double log_rate  # a running mean
    int64_t samples
    int64_t trials   # since the weights were last set


@cython.final
cdef class Weights:
    cdef Evaluator evaluator
    cdef Exchange* exchange
    cdef double* factors

    cdef void watch_trial(self) noexcept nogil        # while a proposal is pending
    cdef void adapt(self) noexcept nogil              # after every trial, with nothing pending
    cdef void apply(self, bint factored) noexcept nogil
