"""Generalised annealing with multivariate Tsallis jumps (Wilches Visbal and Martins Da Costa 2019).

Jumps are scaled by the box and clipped to it, and there is no local search. The authors apply a jump's scale
twice; ours offers the exact law too, and classical and fast annealing as special cases.
"""

from libc.math cimport exp, log, log1p
from libc.stdint cimport int64_t

from mixanneal.kernel.core cimport RUNNING, Run

cdef double LARGEST_LOG_SCALE = 100  # far beyond every face of the box, and still finite

ctypedef struct TsallisOptions:
    int64_t steps
    int64_t trials_per_step
    double temperature
    double visiting
    double acceptance
    double boltzmann
    bint doubled     # the scale enters a jump twice
    bint metropolis  # trials are accepted at the visiting temperature, not at its share per step


cdef class Tsallis(PublishedMethod):
    cdef TsallisOptions options
    cdef int64_t* steps
    cdef double log_scale

    def __init__(self, Run run not None, start, dict options):
        super().__init__(run, start, options)
        self.options = options
        self.steps = self.buffers.longs("steps", 1)

    def report(self, double factor):
        return {"steps": self.steps[0]}

    cdef int advance(self) except -1 nogil:
        cdef double temperature, visiting = self.options.visiting
        self.steps[0] += 1
        self.run.temperature = self._temperature(self.steps[0])
        self.log_scale = log(self.run.temperature) / (3 - visiting) - log(3 - visiting) / 2
        if self.options.doubled:
            self.log_scale *= 2
        temperature = self.options.boltzmann * self.run.temperature
        if not self.options.metropolis:
            temperature /= self.steps[0]
        for _ in range(self.options.trials_per_step):
            if self.run.halt != RUNNING:
                break
            self.decide(is_accepted(self.attempt(), self.options.acceptance, temperature, &self.run.random))
        return self.conclude() if self.steps[0] == self.options.steps else 0

    cdef double _temperature(self, double step) noexcept nogil:
        if self.options.visiting == 1:
            return self.options.temperature / log1p(step)
        if self.options.visiting == 2:
            return self.options.temperature / (1 + step)
        return visiting_temperature(self.options.temperature, self.options.visiting, step)

    cdef int generate(self) except -1 nogil:
        """A multivariate Student t: normals that share one random scale."""
        cdef double shape, normal, spare = 0, log_scale = self.log_scale
        cdef int i
        if self.options.visiting > 1:
            shape = (3 - self.options.visiting) / (2 * (self.options.visiting - 1))
            log_scale += log(shape / draw_gamma(&self.shared.sampler, &self.run.random, shape)) / 2
        cdef double scale = exp(min(log_scale, LARGEST_LOG_SCALE))
        for i in range(self.size):
            normal = spare if i % 2 else draw_normals(&self.shared.sampler, &self.run.random, &spare)
            self.put(i, self.at(i) + scale * normal * (self.high[i] - self.low[i]))
        return 0
