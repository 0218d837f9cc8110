"""Adaptive penalty weights: our addition, since none of the published methods has constraints.

Their temperatures are in the objective's units, so a weight is the rate at which trials trade objective for
violation, times a factor that grows while its rule is broken.
"""

cimport cython
from libc.math cimport exp, fabs, isfinite, log
from libc.stdint cimport int64_t

from mixanneal.kernel.core cimport Buffers, Evaluator, Score

import numpy as np

# Per update. Faster growth reaches feasibility sooner; faster decay lets the search cross rules again.
cdef double WEIGHT_GROWTH = 1.25, WEIGHT_DECAY = 1.05
cdef double LEAST_FACTOR = 0.1, MOST_FACTOR = 1e30
cdef int LEAST_PERIOD = 8   # trials between updates, to which large models add; fewer react to noise
cdef int RATE_MEMORY = 200  # trials in the rate's mean: more are steadier, but lag behind the cooling

ctypedef struct ExchangeRate:
    double log_rate  # a running mean
    int64_t samples
    int64_t trials   # since the weights were last set


@cython.final
cdef class PenaltyWeights:
    """Its state lives in the buffers of the method."""

    cdef Evaluator evaluator
    cdef ExchangeRate* exchange
    cdef double* factors

    def __init__(self, Evaluator evaluator not None, Buffers buffers not None):
        self.evaluator = evaluator
        self.exchange = <ExchangeRate*>buffers.block("exchange", sizeof(ExchangeRate))
        self.factors = <double*>buffers.copy_of("factors", np.ones(evaluator.rule_count), "float64")

    cdef void observe_trial(self) noexcept nogil:
        """Learn the rate from the pending proposal."""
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
        """Called after every trial, with nothing pending."""
        cdef int rule, period = LEAST_PERIOD + self.evaluator.space.size // 2 + self.evaluator.rule_count // 4
        self.exchange.trials += 1
        if self.exchange.trials < period:
            return
        self.exchange.trials = 0
        for rule in range(self.evaluator.rule_count):
            if self.evaluator.violations[rule] > 0:
                self.factors[rule] = min(self.factors[rule] * WEIGHT_GROWTH, MOST_FACTOR)
            elif self.evaluator.current.broken == 0:  # or many rules would never all hold at once
                self.factors[rule] = max(self.factors[rule] / WEIGHT_DECAY, LEAST_FACTOR)
        self.apply(True)

    cdef void apply(self, bint factored) noexcept nogil:
        cdef double rate = exp(self.exchange.log_rate)
        cdef int rule
        for rule in range(self.evaluator.rule_count):
            self.evaluator.weights[rule] = rate * self.factors[rule] if factored else rate
        self.evaluator.reweigh()
