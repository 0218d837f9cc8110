"""Chaos optimisation, as in R-chaosoptimiser (Velasquez 2011): greedy search driven by a chaotic map.

A first carrier wave over the whole box, a cyclic coordinate search and a second wave near the best point run
in turn. Ours clips trials to the box, and restarts an orbit that rounding has led into a fixed point.
"""

from libc.math cimport log, pow
from libc.stdint cimport int64_t

from mixanneal.kernel.core cimport REAL, RUNNING, Run

SCHEDULES = ("straight", "geometric", "reciprocal", "logarithmic", "constant")

cdef enum Schedule:
    STRAIGHT
    GEOMETRIC
    RECIPROCAL
    LOGARITHMIC
    CONSTANT

cdef enum:
    FIRST_WAVE
    COORDINATES
    SECOND_WAVE
    STAGES

cdef int POLISH_ITERATIONS = 200  # ours: more give more digits per polish, for more evaluations

ctypedef struct Stage:
    int64_t rounds
    int64_t trials
    double first_radius
    double last_radius
    Schedule schedule
    bint polish

ctypedef struct ChaosState:
    int stage
    int64_t rounds  # finished in this stage


cdef class Chaos(PublishedMethod):
    cdef Stage stages[STAGES]
    cdef ChaosState* state
    cdef double* orbits  # one per coordinate
    cdef double radius
    cdef int coordinate  # that the cyclic search is moving

    def __init__(self, Run run not None, start, dict options):
        super().__init__(run, start, options)
        for number, stage in enumerate(options["stages"]):
            self.stages[number] = stage | {"schedule": SCHEDULES.index(stage["schedule"])}
        self.state = <ChaosState*>self.buffers.block("state", sizeof(ChaosState))
        self.orbits = self.buffers.doubles("orbits", self.size)

    cdef int advance(self) except -1 nogil:
        cdef const Stage* stage = &self.stages[self.state.stage]
        if self.state.rounds == stage.rounds or stage.trials == 0:
            self.state.stage += 1
            self.state.rounds = 0
            return self.conclude() if self.state.stage == STAGES else 0

        cdef int64_t best_before = self.run.best_evaluation
        self.radius = radius_of(stage, self.state.rounds)
        for self.coordinate in range(self.size if self.state.stage == COORDINATES else 1):
            for _ in range(stage.trials):
                if self.run.halt != RUNNING:
                    return 0
                self.decide(self.attempt() < 0)
        if stage.polish and (self.run.best_evaluation != best_before or self.state.rounds == 0):
            self.polish(self.run.best_point(), True, POLISH_ITERATIONS)
        self.state.rounds += 1
        return 0

    cdef int generate(self) except -1 nogil:
        cdef int i
        if self.state.stage == COORDINATES:
            self._shift(self.coordinate)
            return 0
        for i in range(self.size):
            if self.state.stage == FIRST_WAVE:
                self.place(i, self.low[i] + self._next(i) * (self.high[i] - self.low[i]))
            else:
                self._shift(i)
        return 0

    cdef double _next(self, int i) noexcept nogil:
        return next_on_orbit(self.shared.sampler.source, &self.orbits[i], &self.run.random)

    cdef void _shift(self, int i) noexcept nogil:
        cdef double radius = self.radius if self.kind[i] == REAL else max(self.radius, 1.0)
        self.put(i, self.at(i) + radius * (2 * self._next(i) - 1))


cdef double radius_of(const Stage* stage, int64_t rounds_done) noexcept nogil:
    cdef double first = stage.first_radius, last = stage.last_radius
    if rounds_done == 0 or stage.schedule == CONSTANT:
        return first
    cdef double share = rounds_done / (stage.rounds - 1.0)
    if stage.schedule == STRAIGHT:
        return first + (last - first) * share
    if stage.schedule == GEOMETRIC:
        return first * pow(last / first, share)
    if stage.schedule == LOGARITHMIC:
        share = log(rounds_done / 2.0 + 1) / log((stage.rounds + 1) / 2.0)
    return 1 / (1 / first + (1 / last - 1 / first) * share)
