# A search that prices the makespan by itself, and shows the run only its best schedules.

from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.anneal cimport Chain
from mixanneal.kernel.core cimport Buffers, Random, Run


ctypedef struct Spans:
    int64_t best
    int64_t shown     # the best that the run has seen
    int64_t of_round  # the best of the present round


cdef class MakespanSearch:
    cdef Run run
    cdef Random* random
    cdef Buffers tables
    cdef int count              # of its tasks
    cdef const int32_t* cells
    cdef int64_t bound          # no schedule is shorter
    cdef double shortest_round  # in evaluations
    cdef double patience        # and how many a search without limits makes at least

    cdef Spans* spans
    cdef double* best_point

    # Takes over the schedule of `best_point`, or what can be saved of it.
    cdef void adopt(self) noexcept nogil
    # A warm round stays near the best schedule.
    cdef void begin_round(self, double length, bint warm) noexcept nogil
    # Prices at most `most` candidates, in under a millisecond or so, and returns how many; at least one.
    cdef int64_t advance(self, double progress, int64_t most) noexcept nogil
