cimport cython
from libc.stdint cimport int32_t


# Built as `PointSampler(run)`.
@cython.final
cdef class PointSampler:
    cdef Run run
    cdef Buffers tables
    cdef int place_count
    cdef const int32_t* places   # the free cells of all permutations, one permutation after another
    cdef const double* members   # what fills them, in some order
    cdef const int32_t* begin    # per entry, where its permutation begins in `places`

    # Fills in a uniformly random point of the run's space.
    cdef void draw(self, double* point) noexcept nogil
