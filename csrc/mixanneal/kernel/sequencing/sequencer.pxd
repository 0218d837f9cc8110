# A search that computes times and costs on a network by itself, and shows the run only its best schedules.

from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.anneal cimport Chain, Remainder
from mixanneal.kernel.core cimport Heuristic, Random


ctypedef struct Records:
    Cost best
    Cost shown      # the best that the run has seen
    Cost of_round   # the best of the present round
    int64_t batch   # candidates per `advance`, in this round
    int64_t owed    # work that it must do before it shows another schedule
    double penalty  # per unit of violation
    bint has_begun
    bint has_failed  # to find any schedule, so that it gives up


# How far the objective has moved between the schedules shown: by the terms that it knows, and by the others.
ctypedef struct Changes:
    double objective  # at the last one
    double seen
    double unseen
    bint misleads     # whether the other terms have proved to matter more
    int broken_rounds  # in a row, that ended with a rule broken


ctypedef struct Output:  # a cell that is a task's start plus an offset
    int64_t cell
    int64_t task
    int64_t offset


ctypedef struct ChosenCell:
    int32_t cell
    int32_t choice
    int32_t first_value


cdef class Sequencer(Heuristic):
    cdef Chain chain
    cdef Random* random
    cdef Network network
    cdef int count       # of its tasks
    cdef Records* records

    cdef double bound    # no schedule has a lower objective
    cdef double weight   # of the makespan, which is term 0, or 0 if there is none
    cdef double typical  # a stretch of time such as one move changes
    cdef double unit     # and what that costs

    cdef Remainder remainder  # None if it knows the whole model
    cdef Changes* changes
    cdef bint gives_up        # whether broken rules end its trial early, as better schedules break more
    cdef bint only_repairs    # whether it stands back as soon as it keeps the deadlines and budgets
    cdef const int32_t* other_cells  # that no time depends on; the remainder adjusts them
    cdef int other_count
    cdef const int32_t* held_cells   # that times depend on, choices aside; it keeps them at these values
    cdef const double* held_values
    cdef int held_count

    # For a subclass to write.
    # Takes over the picks and the schedule of the best point, or what can be saved of it.
    cdef void adopt(self) noexcept nogil
    # A warm round stays near the best schedule.
    cdef void begin_round(self, double length, bint warm) noexcept nogil
    # Evaluates from 1 to `most` candidates, in under a millisecond or so, and returns how many. It should
    # stop soon after `wanted`.
    cdef int64_t search(self, double progress, int64_t wanted, int64_t most) noexcept nogil

    # For a subclass to call.
    cdef void adopt_picks(self) noexcept nogil
    cdef int64_t best_start(self, int task) noexcept nogil
    # Takes note of a schedule with the network's present picks, and keeps it if it is the best.
    cdef void record(self, Cost cost, Times times) noexcept nogil
    # Raises the penalty if the search has a violation at present, and else lowers it. `unit` is what a
    # typical time costs now.
    cdef void adapt_penalty(self, bint is_violated, double unit, double progress) noexcept nogil
    cdef void* table(self, str name, object values) except NULL

    # Private.
    cdef double* best_point
    cdef const Output* outputs  # the first of them is task 0's, and so on
    cdef int output_count
    cdef const int32_t* duration_cells
    cdef const ChosenCell* chosen_cells  # in the order of their choices
    cdef int chosen_count
    cdef const int64_t* cell_values

    cdef void _read_network(self, dict layout) except *
    cdef int _show_best(self) except -1 nogil
    cdef int _adjust_other_cells(self, int64_t evaluated) except -1 nogil
