"""A compiled model of which a delta has taken over a part."""

from libc.math cimport NAN, isnan
from libc.stdint cimport int32_t

from mixanneal.kernel.core cimport view_of


cdef class DeltaEvaluator(CompiledEvaluator):
    """evaluator.pxd states the contract."""

    def __init__(self, deltas, *arguments):
        CompiledEvaluator.__init__(self, *arguments)
        self.delta = deltas.objective.open()
        self.constraints = deltas.constraints and deltas.constraints.open()
        self.rest_floor = deltas.rest_floor if self.ranks else 0
        sees_rules = self.rule_count == 0 or (self.constraints is not None and self.constraints.complete)
        self.evaluates_all = deltas.covers_objective and sees_rules and self.ranks <= 1

    def memory(self):
        memory = CompiledEvaluator.memory(self) | {"rest": view_of(&self.rest, sizeof(self.rest))}
        if self.constraints is not None:
            memory |= {f"limits.{name}": each for name, each in self.constraints.buffers.arrays.items()}
        return memory | {f"delta.{name}": each for name, each in self.delta.memory().items()}

    cdef int load(self, const double* point) except -1 nogil:
        cdef int cell
        self.delta.change_count = 0
        self.rise = 0
        CompiledEvaluator.load(self, point)
        for cell in range(self.delta.count):
            self.delta.held[cell] = <int32_t>(self.point[self.delta.first + cell] - self.delta.low)
        self.delta.value = self.delta.load()
        if self.constraints is not None:
            self.constraints.load(self.delta)
        self.rest = self.current.objective[0]
        self.current.objective[0] += self.delta.value
        return 0

    cdef int propose(self, int count, const int32_t* cells, const double* values) except -1 nogil:
        self.delta.take(count, cells, values)
        self.rise = self.delta.evaluate() if isnan(self.delta.known_rise) else self.delta.known_rise
        self.delta.known_rise = NAN
        CompiledEvaluator.propose(self, count, cells, values)
        self.trial_rest = self.trial.objective[0]
        self.trial.objective[0] += self.delta.value + self.rise
        self.work += self.delta.work
        self.delta.work = 0
        return 0

    cdef void commit(self) noexcept nogil:
        CompiledEvaluator.commit(self)
        if self.constraints is not None:
            self.constraints.commit(self.delta)
        self.delta.commit()
        self.delta.value += self.rise
        self.rest = self.trial_rest
        self.work += self.delta.work
        self.delta.work = 0
