# Local search over the free REAL cells, for any method. It prices through the run, so it keeps to
# the budget, and it remembers nothing between calls.

cimport cython

from mixanneal.kernel.core cimport Buffers, Run


@cython.final
cdef class LocalSearch:
    cdef readonly int size  # free REAL cells; without any, a search does nothing
    cdef bint converged     # whether the last search ended where exact slopes show no feasible way down

    # Both start from the committed point, with nothing pending, and commit the point that they reach.
    # They take the ranks in turn and land on the rules that bind, whatever their weights; a feasible
    # start is left only for a better feasible point. `max_iterations` bounds each descent, and there
    # are several if rules bind.
    cdef int quasi_newton(self, int max_iterations) except -1 nogil
    cdef int simplex(self, int max_iterations) except -1 nogil
    # The same in short, where it can be had: sequential quadratic programming alone, whatever it comes to.
    cdef int settle(self, int max_iterations) except -1 nogil

    # Private.
    cdef Buffers buffers
    cdef Run run
    cdef Landscape land
    cdef Descent exact     # or None
    cdef Descent smooth
    cdef Descent rough
    cdef double* start
    cdef double* previous  # the low points at the last two softnesses
    cdef double* latest
    cdef double* there

    cdef int _polish(self, Descent descent, int max_iterations) except -1 nogil
    cdef int _land(self, Descent descent, int max_iterations, int rank) except -1 nogil
    cdef int _extrapolate(self, double share) except -1 nogil
