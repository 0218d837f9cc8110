"""Neighbourhoods of a mixed-integer program's solution."""

cimport cython
from libc.math cimport fabs, rint

from mixanneal.kernel.core cimport below, uniform

cdef double AGREEING = 0.3  # the most doubt in a column on which the base and the relaxed solution agree
cdef double SAME = 1e-6
cdef int SHORT_ROW = 12


@cython.final
cdef class Regions:
    """regions.pxd states the contract."""

    def __init__(self, BranchAndBound tree not None):
        cdef DualSimplex simplex = tree.simplex
        self.tables = Buffers()
        self.simplex, self.random = simplex, tree.random
        self.columns, self.whole_count = tree.columns, tree.count
        self.chosen = new_vector(self.tables, "chosen", tree.count)
        self.reached = new_vector(self.tables, "reached", simplex.count)
        self.frontier = self.tables.ints("frontier", simplex.count)

    cdef void choose_all(self) noexcept nogil:
        cdef int column
        clear(&self.chosen)
        for column in range(self.whole_count):
            add(&self.chosen, column, 0)

    cdef void choose_fractional(self) noexcept nogil:
        cdef int column
        clear(&self.chosen)
        for column in range(self.whole_count):
            if fabs(self.columns[column].relaxed - rint(self.columns[column].relaxed)) > SAME:
                add(&self.chosen, column, 0)

    cdef void choose(self, int shape, double size, double gap) noexcept nogil:
        cdef int column
        self.is_open, self.gap = shape & OPEN, gap
        clear(&self.chosen)
        if shape & CONNECTED:
            self._connect(<int>size)
        else:
            self._draw(size)
        for column in range(self.whole_count if self.is_open else 0):
            if not self._counts(column) and self._doubt(column):
                add(&self.chosen, column, 0)

    cdef bint _counts(self, int column) noexcept nogil:
        return not self.is_open or self.columns[column].base > self.columns[column].least

    cdef double _doubt(self, int column) noexcept nogil:
        cdef const Column* known = &self.columns[column]
        cdef double slack = 1 - known.loss / self.gap if known.loss < self.gap else 0
        return 1 if fabs(known.base - known.relaxed) > SAME else AGREEING * slack * slack * slack

    cdef void _draw(self, double size) noexcept nogil:
        cdef double total = 0
        cdef int column
        for column in range(self.whole_count):
            total += self._counts(column) * self._doubt(column)
        for column in range(self.whole_count):
            if self._counts(column) and uniform(self.random) * total < size * self._doubt(column):
                add(&self.chosen, column, 0)

    cdef void _connect(self, int size) noexcept nogil:
        """Follows rows at random from those reached so far. Of a long row it takes a stretch."""
        cdef const int32_t* first = self.simplex.by_row.first
        cdef int k, row, length, offset, column, enough
        cdef int stretch = max(2 if self.is_open else SHORT_ROW, size >> below(self.random, 3))
        clear(&self.reached)
        self.waiting = 0
        for _ in range(2 * self.simplex.count):
            if self.chosen.count >= size:
                break
            if self.waiting == 0:
                self._reach(below(self.random, self.whole_count))
                continue
            k, self.waiting = below(self.random, self.waiting), self.waiting - 1
            row, self.frontier[k] = self.frontier[k], self.frontier[self.waiting]
            length, enough = first[row + 1] - first[row], self.chosen.count + stretch
            offset = below(self.random, length)
            for k in range(length):
                column = self.simplex.by_row.other[first[row] + (offset + k) % length]
                if k < 2 or (self._counts(column) if column < self.whole_count else k < stretch):
                    self._reach(column)
                if self.chosen.count >= enough:
                    break

    cdef void _reach(self, int column) noexcept nogil:
        cdef int entry, row
        if self.reached.is_listed[column] or (column < self.whole_count and not self._doubt(column)):
            return
        add(&self.reached, column, 0)
        if column < self.whole_count and self._counts(column):
            add(&self.chosen, column, 0)
        for entry in range(self.simplex.by_column.first[column], self.simplex.by_column.first[column + 1]):
            row = self.simplex.by_column.other[entry]
            if not self.reached.is_listed[row]:
                add(&self.reached, row, 0)
                self.frontier[self.waiting] = row
                self.waiting += 1
