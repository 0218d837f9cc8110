# The length of a round trip. `held` is the stop in each place, and has one more than the range if the trip
# is really a path: a stop that joins its ends and stays in the last place.

cimport cython
from libc.stdint cimport int32_t, int64_t


@cython.final
cdef class Tour(Delta):
    cdef int stops
    cdef readonly bint symmetric
    cdef const double* distance
    cdef int near_count
    cdef const int32_t* near_after   # per stop, the nearest to go to
    cdef const int32_t* near_before  # and to come from
    cdef int32_t* place              # per stop
    cdef int32_t* wanted             # scratch, per place; equal to `held` between calls

    cdef inline double leg(self, int origin, int destination) noexcept nogil:
        return self.distance[<int64_t>origin * self.stops + destination]

    cdef inline int after(self, int place) noexcept nogil:
        return place + 1 if place + 1 < self.stops else 0

    cdef inline int before(self, int place) noexcept nogil:
        return (place if place else self.stops) - 1
