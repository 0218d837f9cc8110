"""The base class of all shortcuts."""

from libc.math cimport NAN


cdef class Shortcut:
    """shortcut.pxd states the contract."""

    def __init__(self, data):
        self.data = data
        self.first, self.count = data.stretch.first, data.stretch.count
        self.low, self.width = data.stretch.low, data.stretch.width
        self.buffers = Buffers()
        self.held = self.buffers.ints("held", self.count + 1)
        self.changes = <Change*>self.buffers.block("changes", (self.count + 1) * sizeof(Change))
        self.quoted = NAN

    cdef void take(self, int count, const int32_t* cells, const double* values) noexcept nogil:
        cdef int k, cell, value, taken = 0
        for k in range(count):
            cell = cells[k] - self.first
            if 0 <= cell < self.count:
                value = <int>(values[k] - self.low)
                self.changes[taken] = Change(cell, value)
                taken += value != self.held[cell]
        self.change_count = taken

    cdef double load(self) noexcept nogil:
        return 0

    cdef double price(self) noexcept nogil:
        return 0

    cdef void commit(self) noexcept nogil:
        cdef int k
        for k in range(self.change_count):
            self.held[self.changes[k].cell] = self.changes[k].value
