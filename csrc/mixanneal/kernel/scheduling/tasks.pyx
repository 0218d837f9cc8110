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

        durations = schedule.duration_cells
        self.is_elastic = (durations >= 0).any() or schedule.arcs.to_end.any()
        self.duration_cell = <int32_t*>tables.copy_of("duration cells", durations, "int32")
        self.shortest = <int64_t*>tables.copy_of("shortest", np.append(lower, 0)[durations], "int64")
        self.longest = <int64_t*>tables.copy_of("longest", np.append(upper, 0)[durations], "int64")
        self.reservations = schedule.reservations

        values = np.concatenate(schedule.attributes).clip(ABSENT, LARGEST)
        sizes = np.array([len(section) for section in schedule.attributes])
        first = schedule.attributes._make(np.cumsum(sizes) - sizes)
        self.attributes = <int64_t*>tables.copy_of("attributes", values, "int64")
        self.processing = self.attributes
        self.pause = self.attributes + <int64_t>first.pause
        self.avoid = self.attributes + <int64_t>first.avoid
        self.most = self.attributes + <int64_t>first.most_work
        self.break_begins = <int64_t*>tables.copy_of("begins", schedule.breaks[0], "int64")
        self.break_ends = <int64_t*>tables.copy_of("ends", schedule.breaks[1], "int64")
        self.break_width = schedule.breaks.shape[2]
        owners = np.full(len(values), -1)
        owners[:first.lag] = np.tile(np.arange(self.count), 3)
        owners[first.amount:first.capacity] = schedule.uses.task
        owners[first.capacity:] = -2
        owners[first.most_work:] = np.arange(self.count)
        self.owners = <int32_t*>tables.copy_of("owners", owners, "int32")

        self.source_count = len(schedule.stores)
        self.sources = <Source*>tables.block("sources", self.source_count * sizeof(Source))
        for k, (place, store) in enumerate(schedule.stores):
            word = evaluator.program.layout.kept[store]
            self.sources[k] = Source((<int64_t**>evaluator.frame)[<int64_t>word], place, store.size)
            self.varying += store.size

        arcs = np.flatnonzero(schedule.arcs.source != schedule.arcs.target)
        source, target = schedule.arcs.source[arcs] % (self.count + 1), schedule.arcs.target[arcs]
        ends = schedule.arcs.from_end[arcs], schedule.arcs.to_end[arcs]
        self.first_in = <int32_t*>tables.copy_of("first in", offsets(target, self.count), "int32")
        self.first_out = <int32_t*>tables.copy_of("first out", offsets(source, self.count), "int32")
        self.arcs_in = self._arcs("arcs in", target, source, ends, first.lag + arcs)
        self.arcs_out = self._arcs("arcs out", source, target, ends, first.lag + arcs)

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
                if schedule.initial[k] >= 0:
                    row = schedule.initial[k] * table.shape[1]
                    self.resources[k].initial = self.resources[k].changeovers + <int64_t>row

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

    cdef Arc* _arcs(self, str name, own, other, ends, slots) except NULL:
        cdef Buffers scratch = Buffers()
        cdef Arc* arcs = <Arc*>self.tables.block(name, len(own) * sizeof(Arc))
        rows = np.column_stack([other, *ends, slots])[np.argsort(own, kind="stable")]
        cdef int64_t* row = <int64_t*>scratch.copy_of("rows", rows, "int64")
        cdef int64_t k
        for k in range(len(own)):
            arcs[k] = Arc(row[4 * k], row[4 * k + 1], row[4 * k + 2], self.attributes + row[4 * k + 3])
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

    cdef int64_t first_allowed(self, int task, int64_t time, int64_t end, int64_t length) noexcept nogil:
        cdef int64_t k
        while True:
            time = self._after_pause(task, time)
            if self.avoid[task] < 0:
                return time
            k = self._next_break(self.avoid[task], time)
            if max(end_of(self, task, time), end, time + length) <= self.break_begins[k]:
                return time
            time = self.break_ends[k]

    cdef int64_t end_with_pauses(self, int task, int64_t start, int64_t processing) noexcept nogil:
        cdef int64_t k = self._next_break(self.pause[task], start)
        cdef int64_t end = start + max(0, processing)
        while self.break_begins[k] < end:
            end += self.break_ends[k] - self.break_begins[k]
            k += 1
        return end

    cdef int64_t last_end(self, int task, int64_t start) noexcept nogil:
        if self.duration_cell[task] < 0:
            return end_of(self, task, start)
        cdef int64_t end = start + self.longest[task]
        if self.most[task] < 0:
            return end
        if self.pause[task] < 0:
            return min(end, start + self.most[task])
        return min(end, self.end_with_pauses(task, start, self.most[task]))

    cdef int64_t first_to_reach(self, int task, int64_t start, int64_t end) noexcept nogil:
        cdef int64_t middle, high = end
        if self.pause[task] < 0:
            return start + max(0, end - self.last_end(task, start))
        if self.last_end(task, self._after_pause(task, start)) >= end:
            return start
        while start < high:
            middle = start + (high - start) // 2
            if self.last_end(task, self._after_pause(task, middle)) < end:
                start = middle + 1
            else:
                high = middle
        return start

    cdef inline int64_t _after_pause(self, int task, int64_t time) noexcept nogil:
        """The end of the pause that a time lies in, or else that time."""
        if self.pause[task] < 0:
            return time
        cdef int64_t k = self._next_break(self.pause[task], time)
        return self.break_ends[k] if self.break_begins[k] <= time else time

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
