"""Adaptive rule weights for the published methods, none of which has rules of its own."""

cimport cython
from libc.math cimport exp, fabs, isfinite, log

from mixanneal.kernel.core cimport Buffers, Score

import numpy as np

cdef double RAISE = 1.25, EASE = 1.05
cdef double LEAST_FACTOR = 0.1, MOST_FACTOR = 1e30
cdef int RATE_MEMORY = 200


@cython.final
cdef class Weights:
    """weights.pxd states the contract. Its state lives in the buffers of the method."""

    def __init__(self, Evaluator evaluator not None, Buffers buffers not None):
        self.evaluator = evaluator
        self.exchange = <Exchange*>buffers.block("exchange", sizeof(Exchange))
        self.factors = <double*>buffers.copy_of("factors", np.ones(evaluator.rule_count), "float64")

    cdef void watch_trial(self) noexcept nogil:
        cdef const Score* current = &self.evaluator.current
        cdef const Score* trial = &self.evaluator.trial
        if trial.violation == current.violation or trial.undefined or current.undefined:
            return
        cdef double change = trial.objective[0] - current.objective[0] if self.evaluator.ranks else 0
        cdef double log_rate = log(fabs(change / (trial.violation - current.violation)))
        if isfinite(log_rate):
            self.exchange.samples = min(self.exchange.samples + 1, RATE_MEMORY)
            self.exchange.log_rate += (log_rate - self.exchange.log_rate) / self.exchange.samples

    cdef void adapt(self) noexcept nogil:
        cdef int rule
        self.exchange.trials += 1
        if self.exchange.trials < 8 + self.evaluator.space.size // 2 + self.evaluator.rule_count // 4:
            return
        self.exchange.trials = 0
        for rule in range(self.evaluator.rule_count):
            if self.evaluator.violations[rule] > 0:
                self.factors[rule] = min(self.factors[rule] * RAISE, MOST_FACTOR)
            elif self.evaluator.current.broken == 0:  # or many rules would never all hold at once
                self.factors[rule] = max(self.factors[rule] / EASE, LEAST_FACTOR)
        self.apply(True)

    cdef void apply(self, bint factored) noexcept nogil:
        cdef double rate = exp(self.exchange.log_rate)
        cdef int rule
        for rule in range(self.evaluator.rule_count):
            self.evaluator.weights[rule] = rate * self.factors[rule] if factored else rate
        self.evaluator.reweigh()
