"""The activities of linear constraints."""

cimport cython
from libc.string cimport memcpy

from mixanneal.kernel.core cimport address_of


@cython.final
cdef class ConstraintTable:
    """constraint_table.pxd states the contract."""

    def __init__(self, data):
        self.data = data
        self.complete, self.count, self.width = data.complete, len(data.base), data.cell_range.width
        self.instance = <int32_t*>address_of(data.instance)
        self.base = <double*>address_of(data.base)
        self.first_entry = <int32_t*>address_of(data.first_entry)
        self.constraint = <int32_t*>address_of(data.constraint)
        self.amount = <double*>address_of(data.amount)
        self.depth = data.depth
        self.bucket_constraint = <int32_t*>address_of(data.bucket_constraint)
        self.bucket_amount = <double*>address_of(data.bucket_amount)
        self.buffers = Buffers()
        self.activities = self.buffers.doubles("levels", self.count)
        self.shifts = self.buffers.doubles("shifts", self.count)

    cdef void load(self, Delta cells) noexcept nogil:
        cdef int cell
        memcpy(self.activities, self.base, self.count * sizeof(double))
        for cell in range(cells.count):
            self._add(self.activities, cell, cells.held[cell], 1)

    cdef double evaluate(self, Delta cells, const double* weights) noexcept nogil:
        cdef double rise = 0
        cdef int k, cell, slot
        for k in range(cells.change_count):
            cell = cells.changes[k].cell
            self._add(self.shifts, cell, cells.held[cell], -1)
            self._add(self.shifts, cell, cells.changes[k].value, 1)
            slot = cell * self.width
            cells.work += 2 * (self.first_entry[slot + self.width] - self.first_entry[slot]) // self.width
        for k in range(cells.change_count):
            cell = cells.changes[k].cell
            rise += self._settle(cell, cells.held[cell], weights)
            rise += self._settle(cell, cells.changes[k].value, weights)
        return rise

    cdef void commit(self, Delta cells) noexcept nogil:
        cdef int k, cell
        for k in range(cells.change_count):
            cell = cells.changes[k].cell
            self._add(self.activities, cell, cells.held[cell], -1)
            self._add(self.activities, cell, cells.changes[k].value, 1)

    cdef void _add(self, double* activities, int cell, int value, double sign) noexcept nogil:
        cdef int entry, slot = cell * self.width + value
        for entry in range(self.first_entry[slot], self.first_entry[slot + 1]):
            activities[self.constraint[entry]] += sign * self.amount[entry]

    cdef double _settle(self, int cell, int value, const double* weights) noexcept nogil:
        """Evaluate and clear the shifts of some constraints. One that was settled before adds nothing."""
        cdef double rise = 0, activity
        cdef int entry, constraint, slot = cell * self.width + value
        for entry in range(self.first_entry[slot], self.first_entry[slot + 1]):
            constraint = self.constraint[entry]
            activity = self.activities[constraint]
            rise += weights[self.instance[constraint]] * (
                positive_part(activity + self.shifts[constraint]) - positive_part(activity)
            )
            self.shifts[constraint] = 0
        return rise
