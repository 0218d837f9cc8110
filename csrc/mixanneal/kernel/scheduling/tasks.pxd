# One chain's view of a Schedule (analysis/schedule/schedule.py): its precedences, resources and calendars, by
# task. *Attributes* are the numbers that may vary with the point: processing times, calendars, lags, amounts
# and capacities.

cimport cython
from libc.stdint cimport int16_t, int32_t, int64_t

from mixanneal.kernel.core cimport Buffers


cdef extern from *:
    """
    #define ABSENT (-((int64_t)1 << 61))
    """
    const int64_t ABSENT  # an attribute that does not apply, or a time long before any other


cdef enum:  # what `refresh` found changed
    CHANGED = 1
    LAGS_CHANGED = 2


ctypedef struct Arc:  # a precedence with a time lag
    int32_t other     # the task at its other end; `count` stands for time 0
    int16_t from_end  # whether the lag runs from the source's end, not its start
    int16_t to_end    # whether it bounds the target's end
    const int64_t* lag


ctypedef struct Use:  # of a resource by a task
    int32_t task
    int32_t resource
    const int64_t* amount  # on a machine, the task's place in the changeover table


ctypedef struct Resource:
    bint is_sequence            # tasks go after the last one on it, not into gaps
    const int64_t* capacity     # NULL for a machine
    const int64_t* changeovers  # or NULL
    int64_t width               # of that table
    const int64_t* initial      # its row for the first task, or NULL


ctypedef struct Source:  # a stretch of the attributes that generated code keeps
    const int64_t* values
    int64_t first
    int64_t size


@cython.final
cdef class Tasks:
    cdef Buffers tables
    cdef int count
    cdef const int32_t* cells    # of the starts
    cdef const int64_t* release  # the bounds of each start; equal if it is pinned
    cdef const int64_t* latest

    cdef bint is_elastic               # whether any duration is derived, or any arc bounds an end
    cdef const int32_t* duration_cell  # of a derived duration, or -1
    cdef const int64_t* shortest       # the bounds of that cell, whose value includes pauses
    cdef const int64_t* longest
    cdef const int64_t* most           # the most processing in a derived duration, or ABSENT
    cdef object reservations           # the schedule's

    cdef const int64_t* processing    # the least, where the duration is derived
    cdef const int64_t* pause         # the calendar in whose breaks a task pauses, or negative
    cdef const int64_t* avoid         # the calendar whose breaks it may not overlap, or negative
    cdef const int64_t* break_begins  # a row of `break_width` per calendar
    cdef const int64_t* break_ends
    cdef int64_t break_width

    cdef const int32_t* first_in  # a task's stretch of `arcs_in` ends where the next one's begins
    cdef const int32_t* first_out
    cdef Arc* arcs_in
    cdef Arc* arcs_out

    cdef int resource_count
    cdef Resource* resources
    cdef const int32_t* first_use
    cdef Use* uses    # from a task's `first_use` to its `last_use`, those that are not absent
    cdef int32_t* last_use
    cdef int touched  # a task whose attributes the last `refresh` changed, or -1

    # Reads the attributes that vary, at the evaluator's pending proposal if there is one.
    cdef int refresh(self) noexcept nogil
    # The first time from this one on at which a task's calendars let it start, if it also has to run
    # until `end` and for `length` at least.
    cdef int64_t first_allowed(self, int task, int64_t time, int64_t end, int64_t length) noexcept nogil
    cdef int64_t end_with_pauses(self, int task, int64_t start, int64_t processing) noexcept nogil
    # The latest end of a task that starts at a time outside its pauses.
    cdef int64_t last_end(self, int task, int64_t start) noexcept nogil
    # The first time from `start` on at which a task may start so that it runs until `end` at least.
    cdef int64_t first_to_reach(self, int task, int64_t start, int64_t end) noexcept nogil

    # Private.
    cdef object evaluator       # owns what the sources point at
    cdef int64_t* attributes
    cdef const int32_t* owners  # per attribute, its task; -1 for a lag, -2 for a capacity
    cdef Source* sources
    cdef int source_count
    cdef int64_t varying        # how many attributes they hold

    cdef Arc* _arcs(self, str name, own, other, ends, slots) except NULL
    cdef void _gather_uses(self, int task) noexcept nogil
    cdef int64_t _after_pause(self, int task, int64_t time) noexcept nogil
    cdef int64_t _next_break(self, int64_t calendar, int64_t time) noexcept nogil


cdef inline int64_t end_of(Tasks tasks, int task, int64_t start) noexcept nogil:
    if tasks.pause[task] >= 0:
        return tasks.end_with_pauses(task, start, tasks.processing[task])
    return start + max(0, tasks.processing[task])


cdef inline bint binds(Tasks tasks, const Arc* arc, int source) noexcept nogil:
    """Whether an arc keeps its target from starting before its source."""
    return not arc.to_end and arc.lag[0] + (max(0, tasks.processing[source]) if arc.from_end else 0) >= 0


cdef inline int64_t changeover(const Resource* machine, const Use* before, const Use* after) noexcept nogil:
    if machine.changeovers == NULL:
        return 0
    return machine.changeovers[before.amount[0] * machine.width + after.amount[0] % machine.width]
