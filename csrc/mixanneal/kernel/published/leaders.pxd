cimport cython

from mixanneal.kernel.core cimport Space


@cython.final
cdef class Leaders:
    cdef Space space
    cdef dict arrays
    cdef int count
    cdef double spacing   # as a share of each real cell's range
    cdef double* points   # `count` rows, in no order
    cdef double* values   # infinite for an empty row

    cdef void offer(self, const double* point, double value) noexcept nogil
    cdef bint _near(self, int row, const double* point) noexcept nogil
