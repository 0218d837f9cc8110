"""Neighbourhoods on an activity list. Each changes its order, its holds and stretches, or the tasks' modes.

For objectives other than the makespan, moves follow the critical path of a late task, as Mati, Dauzere-Peres
and Lahlou (2011) do. Ours finds that task by sampling, and decodes every candidate in full.
"""

from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.anneal cimport Chain, Neighbourhood, within_reach
from mixanneal.kernel.core cimport RUNNING, below, coin, log_uniform, offsets

import numpy as np

cdef enum:
    # More samples find a suitable task more surely, and cost time where there is none.
    OVERDUE_SAMPLES = 8
    PARTNER_SAMPLES = 64

    # Short moves are accepted more often, and long ones change more.
    NEAR_STEPS = 4   # the most places on a sequence, for half of the moves
    LONGEST_RUN = 8  # tasks that move along with one
    NEAR_GRAINS = 8  # a short shift in time is at most so many grains, or twice the task's length

    # One move in so many takes the rarer option, which seldom pays but keeps every schedule within reach.
    GROUP_ODDS = 8       # to part tasks that maximum lags tie together, or to hold them where they are
    ANY_TASK_ODDS = 4    # any task in place of the last, if none is overdue
    EXCHANGE_ODDS = 3    # two tasks exchange their modes
    LANDMARK_ODDS = 4    # to a time that the model names, such as a due date
    FAR_ODDS = 4         # a shift of any length
    RELEASE_ODDS = 16    # back to the release
    LIMIT_ODDS = 8       # a free duration goes to its least or its most
    OFF_GRAIN_ODDS = 16  # a shift that is no multiple of the grain

    IDLE_WORK = 2  # of drawing a move that changes nothing, in terms


cdef class ListMove(Neighbourhood):
    """A subclass supplies `trial`, which changes the list and attempts it."""

    cdef ActivityList list
    cdef Tasks tasks
    cdef const int64_t* due  # per task, the end beyond which it is likely to cost something

    def __init__(self, ActivityList activities not None, str name, due=(), double breadth=1):
        super().__init__(activities.chain, name, 2, breadth)
        self.list = activities
        self.tasks = activities.tasks
        self.due = <int64_t*>self.tables.copy_of("due", due, "int64")

    cdef int run(self, Chain chain, int64_t trials) except -1 nogil:
        self.list.synchronise()
        while trials > 0 and chain.run.halt == RUNNING:
            trials -= 1
            self.list.begin()
            self.trial()
        return 0

    cdef int trial(self) except -1 nogil:
        return 0

    cdef inline int any_task(self) noexcept nogil:
        return self.list.current.order[below(self.random, self.list.size)]

    cdef int late_task(self) noexcept nogil:
        """A random task that is overdue, or else mostly the last to end."""
        cdef const int64_t* end = self.list.current.end
        cdef int _, k, task, last = self.list.current.order[self.list.size - 1]
        for _ in range(OVERDUE_SAMPLES):
            task = self.any_task()
            if end[task] > self.due[task]:
                return task
        for k in range(self.list.size):
            if end[self.list.current.order[k]] > end[last]:
                last = self.list.current.order[k]
        return last if below(self.random, ANY_TASK_ODDS) else task

    cdef int critical_task(self, bint on_resource) noexcept nogil:
        """A random task on a late task's critical path; with `on_resource`, one that waited for one."""
        cdef int task = self.late_task(), chosen = task, seen = 0
        while task >= 0 and self.list.current.position[task] >= 0:
            if not on_resource or self.list.current.blocked_on[task] >= 0:
                seen += 1
                chosen = task if below(self.random, seen) == 0 else chosen
            task = self.list.current.blocker[task]
        return chosen

    cdef int any_sequence(self, int task) noexcept nogil:
        """A random resource of the task if that is a sequence, or else -1."""
        cdef int first = self.tasks.first_use[task], count = self.tasks.last_use[task] - first
        cdef int resource = self.tasks.uses[first + below(self.random, count)].resource if count else -1
        return resource if count and self.tasks.resources[resource].is_sequence else -1

    cdef int neighbour(self, int task, int sequence, int steps) noexcept nogil:
        """The task so many places on in a sequence, or in the list for -1. It stops at the end."""
        cdef int k, other, step = 1 if steps > 0 else -1, place = self.list.trial.position[task]
        if sequence < 0:
            return self.list.trial.order[min(max(place + steps, 0), self.list.size - 1)]
        while steps and 0 <= place + step < self.list.size:
            place += step
            other = self.list.trial.order[place]
            for k in range(self.tasks.first_use[other], self.tasks.last_use[other]):
                if self.tasks.uses[k].resource == sequence:
                    task = other
                    steps -= step
                    break
        return task

    cdef inline int any_distance(self, int farthest) noexcept nogil:
        return <int>log_uniform(self.random, within_reach(self.chain, farthest))

    cdef int any_steps(self, int sequence) noexcept nogil:
        cdef int farthest = self.list.size
        if sequence >= 0 and coin(self.random):
            farthest = NEAR_STEPS
        return self.any_distance(farthest) * (1 if coin(self.random) else -1)

    cdef void overtake(self, int task, int other) noexcept nogil:
        """Move a task to the other side of another. Whichever is then first takes over a hold."""
        cdef int32_t* position = self.list.trial.position
        cdef int64_t* hold = self.list.trial.hold
        cdef int place, first = min(position[task], position[other])
        cdef int last = max(position[task], position[other])
        cdef int k, target = position[other], front = self.list.trial.order[first]
        cdef int64_t time = hold[front]
        if self.list.has_groups and below(self.random, GROUP_ODDS):
            for k in range(self.tasks.count):
                if self.list.group[k] == self.list.group[task]:
                    self.list.tie(k)
                elif self.list.group[k] == self.list.group[other] and position[k] >= 0:
                    target = min(target, position[k]) if front == other else max(target, position[k])
        self.list.move(task, target)
        if self.list.waits:
            for place in range(first, last + 1):
                k = self.list.trial.order[place]
                if k == task or k == other or self.shares(k, task):
                    hold[k] = time

    cdef inline bint shares(self, int task, int other) noexcept nogil:
        cdef int own, its
        for own in range(self.tasks.first_use[task], self.tasks.last_use[task]):
            for its in range(self.tasks.first_use[other], self.tasks.last_use[other]):
                if self.tasks.uses[own].resource == self.tasks.uses[its].resource:
                    return True
        return False

    cdef void maybe_relocate(self, int task) noexcept nogil:
        """Give a task whose choice has changed another place, half of the time."""
        cdef int sequence
        if task >= 0 and self.list.trial.position[task] >= 0 and coin(self.random):
            sequence = self.any_sequence(task)
            self.overtake(task, self.neighbour(task, sequence, self.any_steps(sequence)))

    cdef inline void maybe_hold_all(self) noexcept nogil:
        if self.list.waits and below(self.random, GROUP_ODDS if self.list.has_groups else 2) == 0:
            self.list.hold_all()


cdef class Reorder(ListMove):
    """Insertion of a task or a run of tasks elsewhere on a sequence, or a swap of two."""

    def __init__(self, activities):
        super().__init__(activities, "reorder")

    cdef int trial(self) except -1 nogil:
        cdef int task = self.any_task(), sequence = self.any_sequence(task), steps = self.any_steps(sequence)
        cdef int step = 1 if steps > 0 else -1, other = self.neighbour(task, sequence, steps)
        cdef int _, next_to = task, kind = below(self.random, 4)
        self.maybe_hold_all()
        if kind == 0:  # a run
            for _ in range(<int>log_uniform(self.random, LONGEST_RUN)):
                next_to = self.neighbour(next_to, sequence, -step)
                self.list.tie(next_to)
        next_to = self.neighbour(task, sequence, step)
        self.overtake(task, other)
        if kind == 1 and next_to != other:  # a swap
            self.overtake(other, next_to)
        return self.list.attempt(REARRANGED)


cdef class Unblock(ListMove):
    """Reverses a resource arc on the critical path of a late task."""

    def __init__(self, activities, due):
        super().__init__(activities, "unblock", due)

    cdef int trial(self) except -1 nogil:
        cdef const int32_t* blocked_on = self.list.current.blocked_on
        cdef int task = self.critical_task(True), resource = blocked_on[task], other
        if resource < 0 or not self.tasks.resources[resource].is_sequence:
            other = self.neighbour(task, -1, -self.any_distance(self.list.size))
        else:
            other = self.neighbour(task, resource, -1)
            while blocked_on[other] == resource and coin(self.random):
                other = self.neighbour(other, resource, -1)
        self.maybe_hold_all()
        if coin(self.random):
            task, other = other, task
        self.overtake(task, other)
        return self.list.attempt(REARRANGED)


cdef class Rush(ListMove):
    """Moves a critical task and its predecessors earlier, or any task and its successors later."""

    def __init__(self, activities, due):
        super().__init__(activities, "rush", due)

    cdef int trial(self) except -1 nogil:
        cdef bint later = coin(self.random)
        cdef int task = self.any_task() if later else self.critical_task(False)
        cdef int distance = self.any_distance(self.list.size)
        self.list.slide(task, distance if later else -distance)
        return self.list.attempt(REARRANGED)


cdef class Retime(ListMove):
    """Gives a task another time: it pushes or pulls those in its way, or passes them."""

    cdef const int32_t* first_landmark  # per task
    cdef const int64_t* landmarks       # times that the model names for a task
    cdef const int32_t* is_for_end      # whether each is meant for the task's end
    cdef int64_t grain                  # what the model's times are multiples of

    def __init__(self, activities, landmarks, int64_t grain, str name="retime"):
        super().__init__(activities, name)
        by_task = np.argsort(landmarks.task, kind="stable")
        first = offsets(landmarks.task, self.tasks.count)
        self.first_landmark = <int32_t*>self.tables.copy_of("first", first, "int32")
        self.landmarks = <int64_t*>self.tables.copy_of("landmarks", landmarks.time[by_task], "int64")
        self.is_for_end = <int32_t*>self.tables.copy_of("marks end", landmarks.is_end[by_task], "int32")
        self.grain = grain

    cdef int trial(self) except -1 nogil:
        cdef const int64_t* start = self.list.current.start
        cdef int task = self.any_task(), kind = below(self.random, 4)
        cdef const int32_t* blocker = self.list.current.blocker
        cdef int64_t shift = self.new_time(task) - start[task]
        if kind == 0:
            self.maybe_hold_all()
            self.list.move(task, self.position_at(start[task] + shift, task))
        elif kind == 1:  # the tasks that follow each other without a gap move as one
            while blocker[task] >= 0 and self.list.current.position[blocker[task]] >= 0:
                task = blocker[task]
        elif shift < 0:
            self.list.pull(task, start[task] + shift)
        else:
            self.list.hold_all()
        self.list.trial.hold[task] = start[task] + shift
        return self.list.attempt(RETIMED)

    cdef int64_t new_time(self, int task) noexcept nogil:
        cdef int64_t start = self.list.current.start[task], length = self.list.current.end[task] - start
        cdef int k = self.first_landmark[task], count = self.first_landmark[task + 1] - k
        cdef bint earlier = start > self.tasks.release[task] and coin(self.random)
        cdef int64_t room = start - self.tasks.release[task] if earlier else self.tasks.latest[task] - start
        cdef int64_t shift, grain = self.grain if below(self.random, OFF_GRAIN_ODDS) else 1
        if count and below(self.random, LANDMARK_ODDS) == 0:
            k += below(self.random, count)
            return self.landmarks[k] - (length if self.is_for_end[k] else 0)
        if earlier and below(self.random, RELEASE_ODDS) == 0:
            return self.tasks.release[task]
        if below(self.random, FAR_ODDS):
            room = min(room, max(2 * length, NEAR_GRAINS * grain))
        shift = grain * <int64_t>log_uniform(self.random, within_reach(self.chain, max(1, room // grain)))
        return start - shift if earlier else start + shift

    cdef int position_at(self, int64_t time, int task) noexcept nogil:
        cdef const int64_t* start = self.list.current.start
        cdef int place = self.list.current.position[task]
        while place and start[self.list.current.order[place - 1]] >= time:
            place -= 1
        while place + 1 < self.list.size and start[self.list.current.order[place + 1]] < time:
            place += 1
        return place


cdef class Stretch(Retime):
    """Gives a task another free duration: at its end, at its start, or at the cost of another task's."""

    cdef const int32_t* elastic  # the tasks whose durations can change
    cdef int elastic_count

    def __init__(self, activities, landmarks, int64_t grain):
        super().__init__(activities, landmarks, grain, "stretch")
        bounds = self.tasks.tables.arrays
        elastic = np.flatnonzero(bounds["shortest"] < bounds["longest"])
        self.elastic = <int32_t*>self.tables.copy_of("elastic", elastic, "int32")
        self.elastic_count = len(elastic)

    cdef int trial(self) except -1 nogil:
        cdef int task = self.elastic[below(self.random, self.elastic_count)], kind = below(self.random, 4)
        cdef int64_t more = self.growth(task)
        self.maybe_hold_all()
        self.grow(task, more)
        if kind == 0 and self.list.current.position[task] >= 0:
            if more > 0:
                self.list.pull(task, self.list.current.start[task] - more)
            self.list.trial.hold[task] = self.list.current.start[task] - more
        elif kind == 1:
            self.grow(self.elastic[below(self.random, self.elastic_count)], -more)
        return self.list.attempt(RETIMED)

    cdef inline void grow(self, int task, int64_t more) noexcept nogil:
        self.list.trial.stretch[task] = self.list.current.end[task] - self.list.current.start[task] + more

    cdef int64_t growth(self, int task) noexcept nogil:
        """By how much to lengthen a task, or to shorten it if that is negative."""
        cdef int64_t start = self.list.current.start[task], end = self.list.current.end[task]
        cdef int k = self.first_landmark[task], count = self.first_landmark[task + 1] - k
        cdef int64_t spare = end - end_of(self.tasks, task, start)
        cdef int64_t room = self.tasks.last_end(task, start) - end
        cdef int64_t grain = self.grain if below(self.random, OFF_GRAIN_ODDS) else 1
        cdef int sign = -1 if spare > 0 and (room <= 0 or coin(self.random)) else 1
        if count and below(self.random, LANDMARK_ODDS) == 0:
            k += below(self.random, count)
            return self.landmarks[k] - end if self.is_for_end[k] else start - self.landmarks[k]
        room = spare if sign < 0 else room
        if below(self.random, LIMIT_ODDS) == 0:
            return sign * room
        room = max(1, room // grain)
        return sign * grain * <int64_t>log_uniform(self.random, within_reach(self.chain, room))


cdef class Reassign(ListMove):
    """Gives a task another of its modes, at times in exchange for that of a task nearby."""

    cdef const int32_t* mode_cell  # per task
    cdef const int32_t* first_mode
    cdef const double* mode_values
    cdef const int32_t* flexible   # the tasks that have several
    cdef int flexible_count

    def __init__(self, activities, due, modes):
        super().__init__(activities, "reassign", due)
        self.mode_cell = <int32_t*>self.tables.copy_of("mode cell", modes.cell, "int32")
        self.first_mode = <int32_t*>self.tables.copy_of("first mode", modes.first, "int32")
        self.mode_values = <double*>self.tables.copy_of("mode values", modes.value, "float64")
        self.flexible = <int32_t*>self.tables.copy_of("flexible", np.flatnonzero(modes.cell >= 0), "int32")
        self.flexible_count = np.count_nonzero(modes.cell >= 0)

    cdef int trial(self) except -1 nogil:
        cdef int task = self.critical_task(False) if self.list.size and coin(self.random) else -1
        if task < 0 or self.mode_cell[task] < 0:
            task = self.flexible[below(self.random, self.flexible_count)]
        cdef int first = self.first_mode[task], modes = self.first_mode[task + 1] - first
        cdef int mode = below(self.random, modes), count = 1, partner
        cdef double old = self.point[self.mode_cell[task]]
        if self.mode_values[first + mode] == old:
            mode = (mode + 1 + below(self.random, modes - 1)) % modes
        self.cells[0], self.values[0] = self.mode_cell[task], self.mode_values[first + mode]
        if self.list.current.position[task] >= 0 and below(self.random, EXCHANGE_ODDS) == 0:
            partner = self.partner(task, self.values[0], old)
            if partner >= 0:
                self.cells[1], self.values[1], count = self.mode_cell[partner], old, 2
        self.maybe_hold_all()
        self.list.change_cells(count, self.cells, self.values)
        self.maybe_relocate(task)
        return self.list.attempt(REARRANGED)

    cdef int partner(self, int task, double has, double takes) noexcept nogil:
        """A task near in the list that is in mode `has` and can take mode `takes`, or -1."""
        cdef int _, mode, other
        for _ in range(min(self.list.size, PARTNER_SAMPLES)):
            other = self.neighbour(task, -1, self.any_steps(-1))
            if other != task and self.mode_cell[other] >= 0 and self.point[self.mode_cell[other]] == has:
                for mode in range(self.first_mode[other], self.first_mode[other + 1]):
                    if self.mode_values[mode] == takes:
                        return other
        return -1


cdef class Retimed(ListMove):
    """A move of cells that are not starts, after which the times are derived anew if they depend on them."""

    cdef Neighbourhood inner

    def __init__(self, activities, Neighbourhood inner not None):
        super().__init__(activities, inner.name, breadth=inner.breadth)
        self.inner = inner

    cdef int trial(self) except -1 nogil:
        cdef int count = self.inner.draw()
        if count == 0:
            self.chain.work += IDLE_WORK
            return 0
        cdef bint retimed = self.list.change_cells(count, self.inner.cells, self.inner.values)
        if retimed:
            self.maybe_hold_all()
            self.maybe_relocate(self.tasks.touched)
        self.chain.step_length = self.inner.step_length
        self.inner.learn(self.list.attempt(REARRANGED if retimed else SAME_TIMES))
        return 0

    cdef void restart(self, bint warm) noexcept nogil:
        self.inner.restart(warm)
