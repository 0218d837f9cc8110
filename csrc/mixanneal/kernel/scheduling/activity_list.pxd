# Keeps a list of tasks in step with a chain's point, and proposes the times that a changed list leads to.
#
# A move calls `begin`, changes the trial with the methods below, and ends with `attempt`.

cimport cython
from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.anneal cimport Chain, TargetAcceptance
from mixanneal.kernel.core cimport Buffers, Score


cdef enum Change:
    SAME_TIMES  # all starts stay as they are
    RETIMED     # they are derived anew
    REARRANGED  # and the thermostat hears of it: a shift in time can be as small as it likes, but this cannot


@cython.final
cdef class ActivityList:
    cdef Chain chain
    cdef Tasks tasks
    cdef Decoder decoder
    cdef readonly TargetAcceptance thermostat
    cdef int size           # of the list
    cdef bint waits         # whether tasks may have holds
    cdef bint has_groups
    cdef const int32_t* group  # per task: the same for those that maximum lags tie together
    cdef Listing now        # of the committed point
    cdef Listing* trial

    # Catches up with whatever else has changed the point.
    cdef void follow(self) noexcept nogil
    cdef void begin(self) noexcept nogil
    # Adds changes of cells that are not starts. Returns what `Tasks.refresh` does.
    cdef int choose(self, int count, const int32_t* cells, const double* values) except -1 nogil
    # Holds every task where it is, so that only those that are moved or pushed change.
    cdef void hold_all(self) noexcept nogil
    # Makes a task travel with the next one that is moved.
    cdef void tie(self, int task) noexcept nogil
    # Takes a task to a position, with the tasks on its way that must stay ahead of it or behind it.
    cdef void move(self, int task, int position) noexcept nogil
    # Moves a task so many places on, and all that its arcs lead to in that direction as far.
    cdef void slide(self, int task, int places) noexcept nogil
    # Holds a task at an earlier time, and those before it early enough to allow that.
    cdef void pull(self, int task, int64_t time) noexcept nogil
    # As `Chain.attempt`.
    cdef int attempt(self, Change change) except -1 nogil
    # Prices a point with its starts replaced: dispatched from `priority`, an order of all tasks.
    cdef int load_dispatched(self, const double* point, const int32_t* priority, int choice) except -1 nogil

    # Private.
    cdef Buffers tables
    cdef bint stale         # whether the attributes may differ from those of the committed point
    cdef int64_t* work_now  # of deriving the committed list
    cdef int changed
    cdef int32_t* cells
    cdef double* values
    cdef int32_t* marks     # per task, then per resource
    cdef int32_t* scratch
    cdef int64_t* limits    # per resource
    cdef int first_tied, last_tied

    cdef void _list(self, const int32_t* order) noexcept nogil
    cdef bint _travels(self, int task, bint later) noexcept nogil
    cdef void _report(self, const Score* before, bint kept) noexcept nogil
    cdef void _keep_trial(self) noexcept nogil
