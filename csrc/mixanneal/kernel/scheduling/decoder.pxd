# The serial schedule generation scheme (Kelley 1963; Kolisch 1996), which decodes a list of the tasks that
# are not pinned. Each in turn starts as early as its arcs, calendars, hold and the tasks before it allow.
#
# Ours appends a task to a *sequence*, which is a machine whose order is the list's, and fills the first gap
# on any other resource. Where a maximum lag is broken, it delays the earlier task and schedules again from
# there. Where an arc bounds the end of a task whose duration is free, that task is lengthened as far as it
# may be, and delayed for the rest. Rules that it does not keep are left to the evaluator.

cimport cython
from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.core cimport Buffers


ctypedef struct ListSchedule:  # all but `order` are by task
    int32_t* order
    int32_t* position
    int64_t* hold        # inserted idle time: it starts no earlier than this, or ABSENT
    int64_t* stretch     # a free duration is at least this, or ABSENT; NULL unless a longer one can pay
    int64_t* start       # derived; one more entry, always 0, stands for the source of releases
    int64_t* end
    int32_t* blocker     # derived: its critical predecessor, which it follows at once, or -1
    int32_t* blocked_on  # and the resource that it waited for, or -1


ctypedef struct Frontier:  # of a sequence, as indices into `uses`; -1 for none
    int32_t last
    int32_t next_pin


@cython.final
cdef class Decoder:
    cdef Buffers tables
    cdef Tasks tasks
    cdef int size      # of the list
    cdef ListSchedule trial
    cdef int64_t work  # of the last derivation

    # Fills in what the trial derives from its order and holds, and drops the holds that delay nothing.
    cdef void derive(self) noexcept nogil
    # Reorders the trial so that it respects the arcs. Among the first `lookahead` eligible tasks it takes the
    # one that can start first: 1 is a topological sort, and many approach a non-delay schedule.
    cdef void dispatch(self, int lookahead) noexcept nogil

    # Private.
    cdef const int32_t* pins      # the pinned tasks, in order of time
    cdef bint gaps                # whether any resource is not a sequence
    cdef Frontier* frontiers      # per resource
    cdef Profile* profiles
    cdef Frontier* old_frontiers  # per use: its sequence's before its task was placed
    cdef int32_t* pin_after       # per use by a pinned task, the next such on its resource
    cdef int64_t* earliest        # per task: its release, raised by arcs from later in the list
    cdef int64_t* least_end       # per task, what arcs ask of its end
    cdef Profile* reserved        # per resource, its profile without any task
    cdef int32_t* waiting         # per task, its predecessors that `dispatch` has yet to list
    cdef int32_t* ready           # the eligible tasks, and then a copy of the list

    cdef void _clear(self) noexcept nogil
    cdef void _place_pins(self) noexcept nogil
    cdef void _trim_stretches(self) noexcept nogil
    cdef int64_t _end(self, int task, int64_t start) noexcept nogil
    cdef int64_t _least_length(self, int task, int64_t start) noexcept nogil
    cdef int64_t _earliest(self, int task) noexcept nogil
    cdef void _place(self, int task) noexcept nogil
    cdef int64_t _fit(self, int task, int64_t time) noexcept nogil
    cdef void _book(self, int task, int sign) noexcept nogil
    cdef int _first_to_redo(self, int task) noexcept nogil
    cdef int _lengthen(self, int task, int64_t end) noexcept nogil
    cdef int _make_ready(self, int task, int count) noexcept nogil


cdef ListSchedule new_schedule(Buffers buffers, str name, int count) except *
