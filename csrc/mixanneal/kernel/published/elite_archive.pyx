"""The few best points that lie apart from each other, for ASA's option `multi_min`."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from mixanneal.kernel.core cimport REAL, Buffers, Space

import numpy as np


@cython.final
cdef class EliteArchive:
    """Its state lives in the buffers of the method."""

    cdef Space space
    cdef dict arrays
    cdef int count
    cdef double spacing  # as a share of each real cell's range
    cdef double* points  # `count` rows, in no order
    cdef double* values  # infinite for an empty row

    def __init__(self, Space space not None, Buffers buffers not None, int count, double spacing):
        self.space = space
        self.arrays = buffers.arrays
        self.count = count
        self.spacing = spacing
        self.points = buffers.doubles("leader_points", <Py_ssize_t>count * space.size)
        self.values = <double*>buffers.copy_of("leader_values", np.full(count, np.inf), "float64")

    def ranked(self):
        """The points, best first, and their values."""
        values = self.arrays["leader_values"]
        order = np.argsort(values, kind="stable")[:np.isfinite(values).sum()]
        return self.arrays["leader_points"].reshape(self.count, -1)[order], values[order]

    cdef void offer(self, const double* point, double value) noexcept nogil:
        """Keep a point unless one nearby is as good. It replaces those nearby, or else the worst."""
        cdef Py_ssize_t row, worst = 0
        for row in range(self.count):
            if self.values[row] > self.values[worst]:
                worst = row
        if value >= self.values[worst]:
            return
        for row in range(self.count):
            if self.values[row] <= value and self._near(row, point):
                return
        for row in range(self.count):
            if self.values[row] < INFINITY and self._near(row, point):
                self.values[row], worst = INFINITY, row
        self.values[worst] = value
        memcpy(self.points + worst * self.space.size, point, self.space.size * sizeof(double))

    cdef bint _near(self, int row, const double* point) noexcept nogil:
        cdef const double* member = self.points + <Py_ssize_t>row * self.space.size
        cdef double radius
        cdef int cell
        for cell in range(self.space.size):
            radius = self.spacing * (self.space.upper[cell] - self.space.lower[cell])
            if fabs(member[cell] - point[cell]) > (radius if self.space.kind[cell] == REAL else 0):
                return False
        return True
