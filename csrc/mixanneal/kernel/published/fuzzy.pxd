cimport cython
from libc.stdint cimport int32_t


ctypedef struct Window:
    int trials
    double first_best
    double total    # of the trials' grades
    double squares


@cython.final
cdef class FuzzyQuench:
    cdef int size
    cdef double* quench  # the method's own: one factor per coordinate, then that of the cost
    cdef const double* first_quench
    cdef const int32_t* cells
    cdef Window* window
    cdef double* origin  # the best point as the window began, and the moments of its shifts since
    cdef double* shifts
    cdef double* squared_shifts

    # True at the end of a window, when the factors may have changed.
    cdef bint watch(self, double value, double best, const double* best_point) noexcept nogil
    cdef void _adjust(self) noexcept nogil
