cimport cython

from mixanneal.kernel.core cimport Buffers


@cython.final
cdef class Curvature:
    cdef Buffers buffers
    cdef Landscape land
    cdef bint measured
    cdef double* slopes
    cdef double* hessian
    cdef double* near  # per coordinate, the two offsets at which it is probed
    cdef double* far
    cdef double* at_near
    cdef double* at_far

    # Of the first objective at the committed point, in n^2 + n evaluations for n free REAL cells.
    cdef int measure(self) except -1 nogil
    cdef double _rise(self, int i, double along_i, int j, double along_j) except? -1 nogil
