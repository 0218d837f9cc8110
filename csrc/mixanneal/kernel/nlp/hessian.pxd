cimport cython

from mixanneal.kernel.core cimport Buffers


@cython.final
cdef class FiniteDifferenceHessian:
    cdef Buffers buffers
    cdef NlpSubproblem nlp
    cdef bint measured
    cdef double* gradient
    cdef double* hessian
    cdef double* near     # per coordinate, the two offsets at which it is probed
    cdef double* far
    cdef double* at_near  # and the objective's change at each
    cdef double* at_far

    # Of the first objective at the committed point, in n^2 + n evaluations for n free REAL cells.
    cdef int measure(self) except -1 nogil
    cdef double _change(self, int i, double along_i, int j, double along_j) except? -1 nogil
