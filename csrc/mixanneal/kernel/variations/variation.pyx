"""Drawing a user's move until it is valid, and adapting its step sizes."""

cimport cython
from libc.math cimport floor, isfinite
from libc.string cimport memcpy

from mixanneal.kernel.core cimport PLACE, REAL, RUNNING, below

from math import prod

import numpy as np

cdef enum:
    DRAWS_PER_TRIAL = 100
    DRAWS_TO_PROVE = 5000    # a move that is valid in none of its first so many is a fault
    WORK_PER_WATCH = 20_000

cdef double FIRST_STEP = 0.1  # of a cell's range
cdef double LEAST_STEP = 1e-15
cdef double WIDENING = 1.5
cdef double NARROWING = 0.8


cdef class Variation:
    """variation.pxd states the contract. `fault(complaint)` makes the exception that blames this move."""

    def __init__(self, Run run not None, str name, fault):
        self.name, self.run, self.space, self.fault = name, run, run.evaluator.space, fault
        size, blocks = self.space.size, self.space.blocks
        self.buffers, self.tables = Buffers(), Buffers()
        self.tally = <Tally*>self.buffers.block("tally", sizeof(Tally))
        self.steps = self.buffers.doubles("steps", size)
        self.strays = self.buffers.longs("strays", size)
        self.cells = self.tables.ints("cells", size)
        self.values = self.tables.doubles("values", size)
        self.surplus = self.tables.ints("surplus", size)
        firsts = np.repeat([block.first for block in blocks], [prod(block.shape) for block in blocks])
        self.block_first = <int32_t*>self.tables.copy_of("firsts", firsts, "int32")
        self.adapts = True
        self.restart()

    def counts(self):
        return {"tried": self.tally.tried, "kept": self.tally.kept}

    def candidate(self):
        """One draw from the evaluator's point, for Python: the new coordinates by cell."""
        return {self.cells[k]: self.values[k] for k in range(self.draw())}

    def keep_state_in(self, Buffers buffers not None):
        """So that it is saved with the method's."""
        buffers.arrays.update({f"move {self.name}: {key}": each for key, each in self.buffers.arrays.items()})

    def check_was_valid(self):
        """For the end of a search that was too short for `draw` to tell."""
        if not self.tally.valid and self.tally.invalid >= DRAWS_TO_PROVE // 5:
            raise self.fault(f"was valid in none of its {self.tally.invalid:,} draws: {self._last_flaw()}")

    def _last_flaw(self):
        if self.flaw == NULL:
            return "each left a domain or broke a permutation"  # they were drawn before a pause
        flaw = self.flaw.decode()
        if self.flawed_cell < 0:
            return flaw
        name = [block.name for block in self.space.blocks if block.first <= self.flawed_cell].pop()
        return f"{flaw} '{name}'"

    cdef int draw(self) except -1 nogil:
        cdef double temperature = self.run.temperature if isfinite(self.run.temperature) else 1
        cdef int drawn
        for drawn in range(DRAWS_PER_TRIAL):
            self.flaw, self.flawed_cell = NULL, -1
            self.count = self.make(temperature)
            self._check(drawn == 0)
            self._watch()
            if self.flaw == NULL:
                self.tally.valid += 1
                return self.count if self.run.halt == RUNNING else 0
            self.tally.invalid += 1
            if self.run.halt != RUNNING:
                break
        if not self.tally.valid and self.tally.invalid >= DRAWS_TO_PROVE:
            with gil:
                self.check_was_valid()
        return 0

    cdef int make(self, double temperature) except -1 nogil:
        return 0

    cdef int spoilt(self, const char* reason) noexcept nogil:
        self.flaw = reason
        return 0

    cdef void _check(self, bint is_first) noexcept nogil:
        """Drops the cells that keep their values, and notes a flaw if there is one."""
        cdef const double* point = self.run.evaluator.point
        cdef int k, cell, changed = 0
        cdef double value
        for k in range(self.count):
            cell, value = self.cells[k], self.values[k] + 0.0  # never a negative zero
            if value == point[cell]:
                continue
            self.cells[changed], self.values[changed] = cell, value
            changed += 1
            if self.space.lower[cell] == self.space.upper[cell]:
                self.flaw, self.flawed_cell = "the last changed a fixed cell of", cell
            elif not self.space.lower[cell] <= value <= self.space.upper[cell]:
                self.flaw, self.flawed_cell = "the last left the domain of", cell
                self.strays[cell] += is_first
                if self.adapts:
                    self._scale_step(cell, NARROWING)
            elif self.space.kind[cell] != REAL and value != floor(value):
                self.flaw, self.flawed_cell = "the last gave a fraction to a whole number in", cell
        self.count = changed
        self.work += changed + 1
        if self.flaw == NULL:
            self._check_permutations()

    cdef void _check_permutations(self) noexcept nogil:
        """The members that arrive must be those that leave."""
        cdef const double* point = self.run.evaluator.point
        cdef int k, cell
        for k in range(self.count):
            cell = self.cells[k]
            if self.space.kind[cell] == PLACE:
                self.surplus[self.block_first[cell] + <int>self.values[k]] += 1
        for k in range(self.count):
            cell = self.cells[k]
            if self.space.kind[cell] != PLACE:
                continue
            if self.surplus[self.block_first[cell] + <int>point[cell]] != 1:
                self.flaw, self.flawed_cell = "the last broke the permutation", cell
        for k in range(self.count):
            cell = self.cells[k]
            if self.space.kind[cell] == PLACE:
                self.surplus[self.block_first[cell] + <int>self.values[k]] = 0

    cdef int _watch(self) except -1 nogil:
        """A run looks at its limits between evaluations, and a move may be slow or lead to none."""
        if self.work - self.watched_work < WORK_PER_WATCH:
            return 0
        self.watched_work = self.work
        self.run.look_interval = 0
        return self.run._look_up()

    cdef void learn(self, bint kept) noexcept nogil:
        cdef int k
        self.tally.tried += 1
        self.tally.kept += kept
        for k in range(self.count if self.adapts else 0):
            self._scale_step(self.cells[k], WIDENING if kept else NARROWING)

    cdef void restart(self) noexcept nogil:
        cdef int cell
        for cell in range(self.space.size):
            self.steps[cell] = FIRST_STEP * (self.space.upper[cell] - self.space.lower[cell])
            self._scale_step(cell, 1)

    cdef void _scale_step(self, int cell, double factor) noexcept nogil:
        cdef double width = self.space.upper[cell] - self.space.lower[cell]
        cdef double least = LEAST_STEP * width if self.space.kind[cell] == REAL else 1
        self.steps[cell] = min(max(self.steps[cell] * factor, least), width)


@cython.final
cdef class Repertoire:
    """variation.pxd states the contract."""

    def __init__(self, variations, Buffers buffers not None):
        cdef Variation variation
        self.variations = tuple(variations)
        self.count = len(self.variations)
        self.tables = Buffers()
        self.members = <void**>self.tables.block("members", self.count * sizeof(void*))
        for member, variation in enumerate(self.variations):
            self.members[member] = <void*>variation
            variation.keep_state_in(buffers)

    def counts(self):
        return {variation.name: variation.counts() for variation in self.variations}

    cdef int draw(self, int32_t* cells, double* values) except -1 nogil:
        self.last = self.members[below(&(<Variation>self.members[0]).run.random, self.count)]
        cdef int count = (<Variation>self.last).draw()
        memcpy(cells, (<Variation>self.last).cells, count * sizeof(int32_t))
        memcpy(values, (<Variation>self.last).values, count * sizeof(double))
        return count

    cdef void learn(self, bint kept) noexcept nogil:
        (<Variation>self.last).learn(kept)

    cdef void set_step(self, int cell, double step) noexcept nogil:
        cdef int member
        for member in range(self.count):
            (<Variation>self.members[member]).adapts = False
            (<Variation>self.members[member]).steps[cell] = step
            (<Variation>self.members[member]).strays[cell] = 0

    cdef int64_t strays(self, int cell) noexcept nogil:
        cdef int64_t total = 0
        cdef int member
        for member in range(self.count):
            total += (<Variation>self.members[member]).strays[cell]
        return total
