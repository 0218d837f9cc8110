"""The tables of a schedule, laid out by task."""

cimport cython

from mixanneal.kernel.core cimport offsets
from mixanneal.kernel.evaluators cimport CompiledEvaluator

import numpy as np

cdef int64_t LARGEST = 2**58  # of an attribute: a time plus a few of them stays below a calendar's NEVER


@cython.final
cdef class Tasks:
    """`sequences` marks the resources on which a task goes after the last one, not into a gap."""

    def __init__(self, CompiledEvaluator evaluator not None, schedule, sequences):
        cdef Buffers tables = Buffers()
        cdef int64_t k
        self.tables = tables
        self.evaluator = evaluator
        self.count = len(schedule.cells)
        self.cells = <int32_t*>tables.copy_of("cells", schedule.cells, "int32")
        lower, upper = evaluator.space.bounds()
        self.release = <int64_t*>tables.copy_of("release", lower[schedule.cells], "int64")
        self.latest = <int64_t*>tables.copy_of("latest", upper[schedule.cells], "int64")

        values = np.concatenate(schedule.attributes).clip(ABSENT, LARGEST)
        sizes = np.array([len(section) for section in schedule.attributes])
        first = schedule.attributes._make(np.cumsum(sizes) - sizes)
        self.attributes = <int64_t*>tables.copy_of("attributes", values, "int64")
        self.processing = self.attributes
        self.pause = self.attributes + <int64_t>first.pause
        self.avoid = self.attributes + <int64_t>first.avoid
        self.break_begins = <int64_t*>tables.copy_of("begins", schedule.breaks[0], "int64")
        self.break_ends = <int64_t*>tables.copy_of("ends", schedule.breaks[1], "int64")
        self.break_width = schedule.breaks.shape[2]
        owners = np.full(len(values), -1)
        owners[:first.lag] = np.tile(np.arange(self.count), 3)
        owners[first.amount:first.capacity] = schedule.uses.task
        owners[first.capacity:] = -2
        self.owners = <int32_t*>tables.copy_of("owners", owners, "int32")

        self.source_count = len(schedule.stores)
        self.sources = <Source*>tables.block("sources", self.source_count * sizeof(Source))
        for k, (place, store) in enumerate(schedule.stores):
            word = evaluator.program.layout.kept[store]
            self.sources[k] = Source((<int64_t**>evaluator.frame)[<int64_t>word], place, store.size)
            self.varying += store.size

        arcs = np.flatnonzero(schedule.arcs.source != schedule.arcs.target)
        source, target = schedule.arcs.source[arcs] % (self.count + 1), schedule.arcs.target[arcs]
        from_end = schedule.arcs.from_end[arcs]
        self.first_in = <int32_t*>tables.copy_of("first in", offsets(target, self.count), "int32")
        self.first_out = <int32_t*>tables.copy_of("first out", offsets(source, self.count), "int32")
        self.arcs_in = self._arcs("arcs in", target, source, from_end, first.lag + arcs)
        self.arcs_out = self._arcs("arcs out", source, target, from_end, first.lag + arcs)

        self.resource_count = len(sequences)
        self.resources = <Resource*>tables.block("resources", self.resource_count * sizeof(Resource))
        addresses = {}
        for k in range(self.resource_count):
            self.resources[k].is_sequence = sequences[k]
            if k >= schedule.machines:
                self.resources[k].capacity = &self.attributes[first.capacity + k - schedule.machines]
            elif (table := schedule.changeovers[k]) is not None:
                if id(table) not in addresses:
                    addresses[id(table)] = <size_t>tables.copy_of(f"changeovers {k}", table, "int64")
                self.resources[k].changeovers = <int64_t*><size_t>addresses[id(table)]
                self.resources[k].width = table.shape[1]

        by_task = np.argsort(schedule.uses.task, kind="stable")
        cdef int64_t* slots = <int64_t*>tables.copy_of("slots", first.amount + by_task, "int64")
        cdef int32_t* used = <int32_t*>tables.copy_of("used", schedule.uses.resource[by_task], "int32")
        self.first_use = <int32_t*>tables.copy_of("offsets", offsets(schedule.uses.task, self.count), "int32")
        self.last_use = tables.ints("last use", self.count)
        self.uses = <Use*>tables.block("uses", len(by_task) * sizeof(Use))
        for k in range(self.first_use[self.count]):
            self.uses[k] = Use(self.owners[slots[k]], used[k], self.attributes + slots[k])
        for k in range(self.count):
            self._gather_uses(k)
        del tables.arrays["slots"], tables.arrays["used"]

    cdef Arc* _arcs(self, str name, own, other, from_end, slots) except NULL:
        cdef Buffers scratch = Buffers()
        cdef Arc* arcs = <Arc*>self.tables.block(name, len(own) * sizeof(Arc))
        rows = np.column_stack([other, from_end, slots])[np.argsort(own, kind="stable")]
        cdef int64_t* row = <int64_t*>scratch.copy_of("rows", rows, "int64")
        cdef int64_t k
        for k in range(len(own)):
            arcs[k] = Arc(row[3 * k], row[3 * k + 1], self.attributes + row[3 * k + 2])
        return arcs

    def current_attributes(self):
        """A copy of all attributes, end to end, at the evaluator's point."""
        self.refresh()
        return self.tables.arrays["attributes"].copy()

    cdef int refresh(self) noexcept nogil:
        cdef int source, owner, changes = 0
        cdef int64_t k, value
        cdef int64_t* attributes
        self.touched = -1
        for source in range(self.source_count):
            attributes = self.attributes + self.sources[source].first
            for k in range(self.sources[source].size):
                value = self.sources[source].values[k]
                if attributes[k] == value or attributes[k] == min(max(value, ABSENT), LARGEST):
                    continue
                attributes[k] = min(max(value, ABSENT), LARGEST)
                owner = self.owners[self.sources[source].first + k]
                changes |= CHANGED | (LAGS_CHANGED if owner == -1 else 0)
                if owner >= 0:
                    self.touched = owner
                    self._gather_uses(owner)
        return changes

    cdef void _gather_uses(self, int task) noexcept nogil:
        """Bring the task's uses that apply to the front, always in the model's order."""
        cdef int k, place, first = self.first_use[task], last = first
        cdef Use use
        for k in range(first, self.first_use[task + 1]):
            use = self.uses[k]
            if use.amount[0] >= (self.resources[use.resource].capacity != NULL):
                self.uses[k], place = self.uses[last], last
                while place > first and self.uses[place - 1].amount > use.amount:
                    self.uses[place] = self.uses[place - 1]
                    place -= 1
                self.uses[place] = use
                last += 1
        self.last_use[task] = last

    cdef int64_t first_allowed(self, int task, int64_t time) noexcept nogil:
        cdef int64_t k
        while True:
            if self.pause[task] >= 0:
                k = self._next_break(self.pause[task], time)
                if self.break_begins[k] <= time:
                    time = self.break_ends[k]
            if self.avoid[task] < 0:
                return time
            k = self._next_break(self.avoid[task], time)
            if end_of(self, task, time) <= self.break_begins[k]:
                return time
            time = self.break_ends[k]

    cdef int64_t end_with_pauses(self, int task, int64_t start) noexcept nogil:
        cdef int64_t k = self._next_break(self.pause[task], start)
        cdef int64_t end = start + max(0, self.processing[task])
        while self.break_begins[k] < end:
            end += self.break_ends[k] - self.break_begins[k]
            k += 1
        return end

    cdef int64_t _next_break(self, int64_t calendar, int64_t time) noexcept nogil:
        """The index of a calendar's first break that ends after a time."""
        cdef int64_t middle, low = calendar * self.break_width, high = low + self.break_width - 1
        while low < high:
            middle = (low + high) // 2
            if self.break_ends[middle] <= time:
                low = middle + 1
            else:
                high = middle
        return low
