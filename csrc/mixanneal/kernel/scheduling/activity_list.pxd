# The activity list representation (Hartmann 1998): a precedence-feasible order of the tasks, from which the
# decoder derives their starts. Ours adds a *hold* per task for objectives that reward waiting, and follows a
# chain's point, whose cells are the starts and the free durations. Where a longer one can pay, it has a
# *stretch* that acts on it as a hold does on a start.
#
# A move calls `begin`, changes the trial with the methods below, and ends with `attempt`.

cimport cython
from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.anneal cimport Chain, TargetAcceptance
from mixanneal.kernel.core cimport Buffers, Score


cdef enum Change:
    SAME_TIMES  # all starts stay as they are
    RETIMED     # they are derived anew
    REARRANGED  # and the move counts towards the target acceptance, as shifts in time are too easy to accept


@cython.final
cdef class ActivityList:
    cdef Chain chain
    cdef Tasks tasks
    cdef Decoder decoder
    cdef readonly TargetAcceptance acceptance
    cdef int size              # of the list
    cdef bint waits            # whether tasks may have holds
    cdef bint has_groups
    cdef const int32_t* group  # per task: the same for those that maximum lags tie together
    cdef ListSchedule current  # of the committed point
    cdef ListSchedule* trial

    # Rebuilds the list if anything else has changed the point.
    cdef void synchronise(self) noexcept nogil
    cdef void begin(self) noexcept nogil
    # Adds changes of cells that are not starts. Returns what `Tasks.refresh` does.
    cdef int change_cells(self, int count, const int32_t* cells, const double* values) except -1 nogil
    # Holds every task where it is, so that only those that are moved or pushed change.
    cdef void hold_all(self) noexcept nogil
    # Makes the next `move` carry this task along.
    cdef void tie(self, int task) noexcept nogil
    # Takes a task to a position, with the tasks on its way that must stay ahead of it or behind it.
    cdef void move(self, int task, int position) noexcept nogil
    # Moves a task by so many places, and with it all its successors, or its predecessors if that is negative.
    cdef void slide(self, int task, int places) noexcept nogil
    # Holds a task at an earlier time, and those before it early enough to allow that.
    cdef void pull(self, int task, int64_t time) noexcept nogil
    # Decodes the trial and proposes it, as `Chain.attempt` does.
    cdef int attempt(self, Change change) except -1 nogil
    # Loads a point with its starts replaced: dispatched from `order`, which has all tasks by priority.
    cdef int load_dispatched(self, const double* point, const int32_t* order, int lookahead) except -1 nogil

    # Private.
    cdef Buffers tables
    cdef bint stale                 # whether the attributes may differ from those of the committed point
    cdef int64_t* current_work      # of deriving the committed list
    cdef int changed                # cells in the proposal so far
    cdef int32_t* cells
    cdef double* values
    cdef int32_t* marks             # per task, then per resource
    cdef int32_t* scratch
    cdef int64_t* limits            # per resource
    cdef int first_tied, last_tied  # positions

    cdef void _set_order(self, const int32_t* order) noexcept nogil
    cdef int _changed_durations(self, int count) noexcept nogil
    cdef bint _is_carried(self, int task, bint later) noexcept nogil
    cdef void _report(self, const Score* before, bint kept) noexcept nogil
    cdef void _keep_trial(self) noexcept nogil
