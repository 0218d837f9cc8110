# Derives times from a list of the tasks that are not pinned. Each in turn starts as early as its arcs, its
# calendars, its hold and the tasks before it allow: after the last one on a sequence, and in the first gap
# on any other resource. Rules that this does not keep are left to the evaluator.

cimport cython
from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.core cimport Buffers


ctypedef struct Listing:  # all but `order` are by task
    int32_t* order
    int32_t* position
    int64_t* hold      # a time before which it waits although it could start, or ABSENT
    int64_t* start     # derived; one more entry, always 0, stands for the source of releases
    int64_t* end
    int32_t* blocker   # derived: the task that it follows at once, or -1
    int32_t* blocked_on  # and the resource that it waited for, or -1


ctypedef struct Tip:  # of a sequence, as numbers of uses; -1 for none
    int32_t last
    int32_t next_pin


@cython.final
cdef class Decoder:
    cdef Buffers tables
    cdef Tasks tasks
    cdef int size     # of the list
    cdef Listing trial
    cdef int64_t work  # of the last derivation

    # Fills in what the trial derives from its order and holds, and drops the holds that delay nothing.
    cdef void derive(self) noexcept nogil
    # Reorders the trial so that it respects the arcs. Among the first `choice` tasks that could come next, it
    # takes the one that can start first.
    cdef void dispatch(self, int choice) noexcept nogil

    # Private.
    cdef const int32_t* pins  # in order of time
    cdef bint gaps            # whether any resource is not a sequence
    cdef Tip* tips            # per resource
    cdef Profile* profiles
    cdef Tip* tips_before     # per use: its sequence's before its task was placed
    cdef int32_t* pin_after   # per use of a pinned task
    cdef int64_t* floors      # per task: raised by arcs from later in the list
    cdef int32_t* waiting
    cdef int32_t* ready

    cdef void _clear(self) noexcept nogil
    cdef int64_t _earliest(self, int task) noexcept nogil
    cdef void _place(self, int task) noexcept nogil
    cdef int64_t _fit(self, int task, int64_t time) noexcept nogil
    cdef void _book(self, int task, int sign) noexcept nogil
    cdef int _first_overtaken(self, int task) noexcept nogil
    cdef int _make_ready(self, int task, int count) noexcept nogil


cdef Listing new_listing(Buffers buffers, str name, int count) except *
