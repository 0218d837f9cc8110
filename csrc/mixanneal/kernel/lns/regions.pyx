"""How the regions are chosen. regions.pxd describes them."""

cimport cython
from libc.math cimport fabs, rint

from mixanneal.kernel.core cimport below, uniform

# The highest priority of a column on which the base and the relaxation agree; the others have 1. At 0 this is
# RINS; more diversifies, and frees columns that are less likely to change.
cdef double AGREEING_PRIORITY = 0.3
cdef double SAME_VALUE = 1e-6  # a smaller difference is rounding

# The least quota of columns from one row: a larger one frees short rows entirely, but reaches fewer rows.
cdef int SHORT_ROW = 12, SHORT_OPEN_ROW = 2


@cython.final
cdef class Regions:
    def __init__(self, BranchAndBound tree not None):
        cdef DualSimplex simplex = tree.simplex
        self.tables = Buffers()
        self.simplex, self.random = simplex, tree.random
        self.columns, self.integer_count = tree.columns, tree.count
        self.chosen = new_vector(self.tables, "chosen", tree.count)
        self.visited = new_vector(self.tables, "visited", simplex.count)
        self.frontier = self.tables.ints("frontier", simplex.count)

    cdef void choose_all(self) noexcept nogil:
        cdef int column
        clear(&self.chosen)
        for column in range(self.integer_count):
            add(&self.chosen, column, 0)

    cdef void choose_fractional(self) noexcept nogil:
        cdef int column
        clear(&self.chosen)
        for column in range(self.integer_count):
            if fabs(self.columns[column].relaxed - rint(self.columns[column].relaxed)) > SAME_VALUE:
                add(&self.chosen, column, 0)

    cdef void choose(self, int shape, double size, double gap) noexcept nogil:
        cdef int column
        self.is_open, self.gap = shape & OPEN, gap
        clear(&self.chosen)
        if shape & CONNECTED:
            self._grow(<int>size)
        else:
            self._sample(size)
        for column in range(self.integer_count if self.is_open else 0):
            if not self._counts(column) and self._priority(column):
                add(&self.chosen, column, 0)

    cdef bint _counts(self, int column) noexcept nogil:
        """Whether a column counts towards the size of the region."""
        return not self.is_open or self.columns[column].base > self.columns[column].least

    cdef double _priority(self, int column) noexcept nogil:
        cdef const Column* data = &self.columns[column]
        cdef double slack = 1 - data.root_cost / self.gap if data.root_cost < self.gap else 0
        return 1 if fabs(data.base - data.relaxed) > SAME_VALUE else AGREEING_PRIORITY * slack * slack * slack

    cdef void _sample(self, double size) noexcept nogil:
        cdef double total = 0
        cdef int column
        for column in range(self.integer_count):
            total += self._counts(column) * self._priority(column)
        for column in range(self.integer_count):
            if self._counts(column) and uniform(self.random) * total < size * self._priority(column):
                add(&self.chosen, column, 0)

    cdef void _grow(self, int size) noexcept nogil:
        """Follow random rows of the columns visited so far. Of a long row it takes a quota of columns."""
        cdef const int32_t* first = self.simplex.by_row.starts
        cdef int k, row, length, offset, column, enough
        cdef int quota = max(SHORT_OPEN_ROW if self.is_open else SHORT_ROW, size >> below(self.random, 3))
        clear(&self.visited)
        self.waiting = 0
        for _ in range(2 * self.simplex.count):
            if self.chosen.count >= size:
                break
            if self.waiting == 0:
                self._visit(below(self.random, self.integer_count))
                continue
            k, self.waiting = below(self.random, self.waiting), self.waiting - 1
            row, self.frontier[k] = self.frontier[k], self.frontier[self.waiting]
            length, enough = first[row + 1] - first[row], self.chosen.count + quota
            offset = below(self.random, length)
            for k in range(length):
                column = self.simplex.by_row.indices[first[row] + (offset + k) % length]
                if k < 2 or (self._counts(column) if column < self.integer_count else k < quota):
                    self._visit(column)
                if self.chosen.count >= enough:
                    break

    cdef void _visit(self, int column) noexcept nogil:
        cdef int entry, row
        if self.visited.is_listed[column] or (column < self.integer_count and not self._priority(column)):
            return
        add(&self.visited, column, 0)
        if column < self.integer_count and self._counts(column):
            add(&self.chosen, column, 0)
        for entry in range(self.simplex.by_column.starts[column], self.simplex.by_column.starts[column + 1]):
            row = self.simplex.by_column.indices[entry]
            if not self.visited.is_listed[row]:
                add(&self.visited, row, 0)
                self.frontier[self.waiting] = row
                self.waiting += 1
