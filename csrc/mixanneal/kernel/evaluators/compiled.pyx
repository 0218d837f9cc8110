"""A compiled model behind the evaluator interface."""

from libc.math cimport isfinite
from libc.stdint cimport uintptr_t
from libc.string cimport memmove, memset

from mixanneal.kernel.core cimport address_of, view_of

import numpy as np

# The running sum of violations is added afresh once it has shrunk to this share of its peak, since few digits
# are then left. A larger share keeps more digits, and sums more often.
cdef double CANCELLATION = 1e-6
cdef int OVERHEAD = 4  # the work of a proposal before its first term, in terms


cdef class CompiledEvaluator(Evaluator):
    """One chain's state. `layout` says what the frame of the functions at `addresses` must hold."""

    def __init__(self, space, int ranks, rule_starts, addresses, layout, program):
        Evaluator.__init__(self, space, ranks, rule_starts)
        self.program = program
        self.generated = <Propose><uintptr_t>addresses[0]
        self.generated_gradient = <Gradient><uintptr_t>addresses[1]
        self.has_gradient = self.generated_gradient != NULL
        self.changed_cells = self.buffers.ints("changed cells", space.size + 1)
        self.values_before = self.buffers.doubles("values before", space.size)
        self.workspaces = <Workspace*>self.buffers.block("fills", len(layout.words) * sizeof(Workspace))

        self.frame = <Frame*>self.buffers.block("frame", sizeof(Frame) + 8 * len(layout.words))
        self.frame.point = self.point
        self.frame.violations = <double*>self.violations
        self.frame.weights = self.weights
        self.frame.journal = <JournalEntry*>self.buffers.longs("journal", 2 * (layout.journal_length + 1))
        cdef int64_t* word = <int64_t*>(self.frame + 1)
        cdef int64_t* words
        for k, content in enumerate(layout.words):
            if isinstance(content, int):
                word[k] = content
            elif isinstance(content, float):
                (<double*>word)[k] = content
            elif isinstance(content, np.ndarray):
                word[k] = <uintptr_t>address_of(content)
            else:
                words = self.buffers.longs(f"workspace {k}", content.length + 1)
                word[k] = <uintptr_t>words
                if content.fill is not None:
                    self.workspaces[self.workspace_count] = Workspace(words, content.length, content.fill)
                    self.workspace_count += 1

    def memory(self):
        # A full evaluation would not do instead: running sums and the order of lists depend on history.
        kept = {name: words for name, words in self.buffers.arrays.items() if "workspace" in name}
        return Evaluator.memory(self) | kept | {
            "epoch": view_of(&self.frame.epoch, sizeof(self.frame.epoch)),
            "peak violation": view_of(&self.peak_violation, sizeof(self.peak_violation)),
        }

    cdef int load(self, const double* point) except -1 nogil:
        cdef int index
        cdef int64_t k
        memmove(self.point, point, self.space.size * sizeof(double))
        memset(self.frame.violations, 0, self.rule_count * sizeof(double))
        memset(&self.current, 0, sizeof(Score))
        for index in range(self.workspace_count):
            for k in range(self.workspaces[index].length):
                self.workspaces[index].words[k] = self.workspaces[index].fill
        self.peak_violation = 0
        self.frame.loading = 1
        self._score(0)
        self.frame.loading = 0
        self.commit()
        return 0

    cdef int propose(self, int count, const int32_t* cells, const double* values) except -1 nogil:
        cdef int k
        for k in range(count):
            self.changed_cells[k] = cells[k]
            self.values_before[k] = self.point[cells[k]]
            self.point[cells[k]] = values[k]
        self._score(count)
        return 0

    cdef void _score(self, int count) noexcept nogil:
        cdef Score committed
        self.changed_count = count
        self.trial = self.current
        self.frame.epoch += 1
        self.generated(self.frame, count, self.changed_cells, &self.trial)
        self.work += self.frame.work + OVERHEAD
        self.penalty_change = self.frame.penalty_change
        self.trial.penalty += self.penalty_change
        if self.trial.broken == 0:
            self.trial.violation = self.trial.penalty = 0
        elif not self.trial.violation > CANCELLATION * self.peak_violation:
            committed = self.current
            Evaluator.reweigh(self)
            self.trial.violation, self.trial.penalty = self.current.violation, self.current.penalty
            self.current = committed

    cdef void commit(self) noexcept nogil:
        self.current = self.trial
        if not self.current.violation > CANCELLATION * self.peak_violation:
            self.peak_violation = 0
        self.peak_violation = max(self.peak_violation, self.current.violation)

    cdef void revert(self) noexcept nogil:
        cdef JournalEntry* entry = self.frame.journal_end
        cdef JournalEntry* first = self.frame.journal
        cdef int k
        while entry != first:
            entry -= 1
            entry.word[0] = entry.before
        for k in range(self.changed_count):
            self.point[self.changed_cells[k]] = self.values_before[k]

    cdef int gradient(self, int rank, double* partials) except -1 nogil:
        cdef int cell
        if not self.has_gradient:
            return 0
        memset(partials, 0, self.space.size * sizeof(double))
        self.generated_gradient(self.frame, rank, partials)
        self.work += self.frame.work + OVERHEAD
        for cell in range(self.space.size):
            if not isfinite(partials[cell]):
                return 0
        return 1
