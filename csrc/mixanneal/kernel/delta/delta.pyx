"""The base class of all deltas."""

from libc.math cimport NAN

from mixanneal.kernel.core cimport view_of


cdef class Delta:
    """delta.pxd states the contract."""

    def __init__(self, data):
        self.data = data
        self.first, self.count = data.cell_range.first, data.cell_range.count
        self.low, self.width = data.cell_range.low, data.cell_range.width
        self.buffers = Buffers()
        self.held = self.buffers.ints("held", self.count + 1)
        self.changes = <Change*>self.buffers.block("changes", (self.count + 1) * sizeof(Change))
        self.known_rise = NAN

    def memory(self):
        """As `Run.memory` gives it."""
        return self.buffers.arrays | {
            "value": view_of(&self.value, sizeof(self.value)),
            "work": view_of(&self.work, sizeof(self.work)),
        }

    cdef void take(self, int count, const int32_t* cells, const double* values) noexcept nogil:
        cdef const int32_t* held = self.held
        cdef Change* changes = self.changes
        cdef int k, value, taken = 0, first = self.first
        cdef unsigned cell, size = self.count
        cdef double low = self.low
        for k in range(count):
            cell = cells[k] - first
            if cell < size:
                value = <int>(values[k] - low)
                changes[taken].cell, changes[taken].value = cell, value
                taken += value != held[cell]
        self.change_count = taken

    cdef double load(self) noexcept nogil:
        return 0

    cdef double evaluate(self) noexcept nogil:
        return 0

    cdef void commit(self) noexcept nogil:
        cdef int k
        for k in range(self.change_count):
            self.held[self.changes[k].cell] = self.changes[k].value
