"""A compiled model of which a shortcut has taken over a part."""

from libc.math cimport NAN, isnan
from libc.stdint cimport int32_t

from mixanneal.kernel.fields cimport window_on


cdef class ShortcutEvaluator(CompiledEvaluator):
    """evaluator.pxd states the contract."""

    def __init__(self, shortcuts, *arguments):
        CompiledEvaluator.__init__(self, *arguments)
        self.shortcut = shortcuts.objective.open()
        self.limits = shortcuts.limits and shortcuts.limits.open()
        self.rest_floor = shortcuts.rest_floor if self.ranks else 0
        sees_rules = self.rule_count == 0 or (self.limits is not None and self.limits.complete)
        self.prices_all = shortcuts.is_whole_objective and sees_rules and self.ranks <= 1

    def memory(self):
        memory = CompiledEvaluator.memory(self) | {"rest": window_on(&self.rest, sizeof(self.rest))}
        if self.limits is not None:
            memory |= {f"limits.{name}": each for name, each in self.limits.buffers.arrays.items()}
        return memory | {f"shortcut.{name}": each for name, each in self.shortcut.memory().items()}

    cdef int load(self, const double* point) except -1 nogil:
        cdef int cell
        self.shortcut.change_count = 0
        self.rise = 0
        CompiledEvaluator.load(self, point)
        for cell in range(self.shortcut.count):
            self.shortcut.held[cell] = <int32_t>(self.point[self.shortcut.first + cell] - self.shortcut.low)
        self.shortcut.value = self.shortcut.load()
        if self.limits is not None:
            self.limits.load(self.shortcut)
        self.rest = self.current.objective[0]
        self.current.objective[0] += self.shortcut.value
        return 0

    cdef int propose(self, int count, const int32_t* cells, const double* values) except -1 nogil:
        self.shortcut.take(count, cells, values)
        self.rise = self.shortcut.price() if isnan(self.shortcut.quoted) else self.shortcut.quoted
        self.shortcut.quoted = NAN
        CompiledEvaluator.propose(self, count, cells, values)
        self.trial_rest = self.trial.objective[0]
        self.trial.objective[0] += self.shortcut.value + self.rise
        self.work += self.shortcut.work
        self.shortcut.work = 0
        return 0

    cdef void commit(self) noexcept nogil:
        CompiledEvaluator.commit(self)
        if self.limits is not None:
            self.limits.commit(self.shortcut)
        self.shortcut.commit()
        self.shortcut.value += self.rise
        self.rest = self.trial_rest
        self.work += self.shortcut.work
        self.shortcut.work = 0
