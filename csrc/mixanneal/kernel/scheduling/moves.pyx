"""The moves of a schedule under any objective. Each changes a planner's list, holds or choices."""

from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.anneal cimport Chain, Neighbourhood
from mixanneal.kernel.core cimport RUNNING, any_reach, below, coin

import numpy as np

cdef enum:
    GROUP_ODDS = 8  # against parting tasks that maximum lags tie together, or holding them where they are
    OVERDUE_SAMPLES = 8
    PARTNER_SAMPLES = 64


cdef class ListMove(Neighbourhood):
    cdef ActivityList planner
    cdef Tasks tasks
    cdef const int64_t* due  # per task, the end beyond which it is likely to cost something

    def __init__(self, ActivityList planner not None, str name, due=(), double breadth=1):
        super().__init__(planner.chain, name, 2, breadth)
        self.planner = planner
        self.tasks = planner.tasks
        self.due = <int64_t*>self.tables.copy_of("due", due, "int64")

    cdef int run(self, Chain chain, int64_t trials) except -1 nogil:
        self.planner.follow()
        while trials > 0 and chain.run.halt == RUNNING:
            trials -= 1
            self.planner.begin()
            self.trial()
        return 0

    cdef int trial(self) except -1 nogil:
        return 0

    cdef inline int any_task(self) noexcept nogil:
        return self.planner.now.order[below(self.random, self.planner.size)]

    cdef int late_task(self) noexcept nogil:
        """One that is overdue, or else the last to end."""
        cdef const int64_t* end = self.planner.now.end
        cdef int _, k, task, last = self.planner.now.order[self.planner.size - 1]
        for _ in range(OVERDUE_SAMPLES):
            task = self.any_task()
            if end[task] > self.due[task]:
                return task
        for k in range(self.planner.size):
            if end[self.planner.now.order[k]] > end[last]:
                last = self.planner.now.order[k]
        return last if below(self.random, 4) else task

    cdef int critical_task(self, bint queued) noexcept nogil:
        """One of those that hold a late task up; with `queued`, one that has waited for a resource."""
        cdef int task = self.late_task(), chosen = task, seen = 0
        while task >= 0 and self.planner.now.position[task] >= 0:
            if not queued or self.planner.now.blocked_on[task] >= 0:
                seen += 1
                chosen = task if below(self.random, seen) == 0 else chosen
            task = self.planner.now.blocker[task]
        return chosen

    cdef int any_sequence(self, int task) noexcept nogil:
        """One that the task is on, or -1."""
        cdef int first = self.tasks.first_use[task], count = self.tasks.last_use[task] - first
        cdef int resource = self.tasks.uses[first + below(self.random, count)].resource if count else -1
        return resource if count and self.tasks.resources[resource].is_sequence else -1

    cdef int neighbour(self, int task, int sequence, int steps) noexcept nogil:
        """The task so many places on in a sequence, or in the list for -1; or else the farthest."""
        cdef int k, other, step = 1 if steps > 0 else -1, place = self.planner.trial.position[task]
        if sequence < 0:
            return self.planner.trial.order[min(max(place + steps, 0), self.planner.size - 1)]
        while steps and 0 <= place + step < self.planner.size:
            place += step
            other = self.planner.trial.order[place]
            for k in range(self.tasks.first_use[other], self.tasks.last_use[other]):
                if self.tasks.uses[k].resource == sequence:
                    task = other
                    steps -= step
                    break
        return task

    cdef int any_steps(self, int sequence) noexcept nogil:
        cdef int farthest = self.planner.size
        if sequence >= 0 and coin(self.random):
            farthest = 4
        return <int>any_reach(self.random, farthest) * (1 if coin(self.random) else -1)

    cdef void overtake(self, int task, int other) noexcept nogil:
        """Move a task to the other side of another. Whichever is then first takes over a hold."""
        cdef int32_t* position = self.planner.trial.position
        cdef int64_t* hold = self.planner.trial.hold
        cdef int place, first = min(position[task], position[other])
        cdef int last = max(position[task], position[other])
        cdef int k, target = position[other], leader = self.planner.trial.order[first]
        cdef int64_t time = hold[leader]
        if self.planner.has_groups and below(self.random, GROUP_ODDS):
            for k in range(self.tasks.count):
                if self.planner.group[k] == self.planner.group[task]:
                    self.planner.tie(k)
                elif self.planner.group[k] == self.planner.group[other] and position[k] >= 0:
                    target = min(target, position[k]) if leader == other else max(target, position[k])
        self.planner.move(task, target)
        if self.planner.waits:
            for place in range(first, last + 1):
                k = self.planner.trial.order[place]
                if k == task or k == other or self.shares(k, task):
                    hold[k] = time

    cdef inline bint shares(self, int task, int other) noexcept nogil:
        cdef int own, its
        for own in range(self.tasks.first_use[task], self.tasks.last_use[task]):
            for its in range(self.tasks.first_use[other], self.tasks.last_use[other]):
                if self.tasks.uses[own].resource == self.tasks.uses[its].resource:
                    return True
        return False

    cdef void shuffle(self, int task) noexcept nogil:
        """Give a task whose choice has changed another place, half of the time."""
        cdef int sequence
        if task >= 0 and self.planner.trial.position[task] >= 0 and coin(self.random):
            sequence = self.any_sequence(task)
            self.overtake(task, self.neighbour(task, sequence, self.any_steps(sequence)))

    cdef inline void hold_at_times(self) noexcept nogil:
        if self.planner.waits and below(self.random, GROUP_ODDS if self.planner.has_groups else 2) == 0:
            self.planner.hold_all()


cdef class Reorder(ListMove):
    """Moves a task or a run of tasks along a sequence, or exchanges two."""

    def __init__(self, planner):
        super().__init__(planner, "reorder")

    cdef int trial(self) except -1 nogil:
        cdef int task = self.any_task(), sequence = self.any_sequence(task), steps = self.any_steps(sequence)
        cdef int step = 1 if steps > 0 else -1, other = self.neighbour(task, sequence, steps)
        cdef int _, next_to = task, kind = below(self.random, 4)
        self.hold_at_times()
        if kind == 0:
            for _ in range(<int>any_reach(self.random, 8)):
                next_to = self.neighbour(next_to, sequence, -step)
                self.planner.tie(next_to)
        next_to = self.neighbour(task, sequence, step)
        self.overtake(task, other)
        if kind == 1 and next_to != other:
            self.overtake(other, next_to)
        return self.planner.attempt(REARRANGED)


cdef class Unblock(ListMove):
    """Reverses a wait that makes some task late."""

    def __init__(self, planner, due):
        super().__init__(planner, "unblock", due)

    cdef int trial(self) except -1 nogil:
        cdef const int32_t* blocked_on = self.planner.now.blocked_on
        cdef int task = self.critical_task(True), resource = blocked_on[task], other
        if resource < 0 or not self.tasks.resources[resource].is_sequence:
            other = self.neighbour(task, -1, -<int>any_reach(self.random, self.planner.size))
        else:
            other = self.neighbour(task, resource, -1)
            while blocked_on[other] == resource and coin(self.random):
                other = self.neighbour(other, resource, -1)
        self.hold_at_times()
        if coin(self.random):
            task, other = other, task
        self.overtake(task, other)
        return self.planner.attempt(REARRANGED)


cdef class Rush(ListMove):
    """Takes a task and those that it follows ahead of all on their way, or puts it and its followers off."""

    def __init__(self, planner, due):
        super().__init__(planner, "rush", due)

    cdef int trial(self) except -1 nogil:
        cdef bint later = coin(self.random)
        cdef int task = self.any_task() if later else self.critical_task(False)
        cdef int reach = <int>any_reach(self.random, self.planner.size)
        self.planner.slide(task, reach if later else -reach)
        return self.planner.attempt(REARRANGED)


cdef class Retime(ListMove):
    """Gives a task another time: it pushes or pulls those in its way, or passes them."""

    cdef const int32_t* first_landmark  # per task
    cdef const int64_t* landmarks
    cdef const int32_t* marks_end
    cdef int64_t grain                  # what the model's times are multiples of

    def __init__(self, planner, landmarks, int64_t grain):
        super().__init__(planner, "retime")
        by_task = np.argsort(landmarks.task, kind="stable")
        firsts = np.searchsorted(landmarks.task[by_task], np.arange(self.tasks.count + 1))
        self.first_landmark = <int32_t*>self.tables.copy_of("first", firsts, "int32")
        self.landmarks = <int64_t*>self.tables.copy_of("landmarks", landmarks.time[by_task], "int64")
        self.marks_end = <int32_t*>self.tables.copy_of("marks end", landmarks.is_end[by_task], "int32")
        self.grain = grain

    cdef int trial(self) except -1 nogil:
        cdef const int64_t* start = self.planner.now.start
        cdef int task = self.any_task(), kind = below(self.random, 4)
        cdef const int32_t* blocker = self.planner.now.blocker
        cdef int64_t shift = self.new_time(task) - start[task]
        if kind == 0:
            self.hold_at_times()
            self.planner.move(task, self.position_at(start[task] + shift, task))
        elif kind == 1:  # the tasks that follow each other without a gap move as one
            while blocker[task] >= 0 and self.planner.now.position[blocker[task]] >= 0:
                task = blocker[task]
        elif shift < 0:
            self.planner.pull(task, start[task] + shift)
        else:
            self.planner.hold_all()
        self.planner.trial.hold[task] = start[task] + shift
        return self.planner.attempt(RETIMED)

    cdef int64_t new_time(self, int task) noexcept nogil:
        cdef int64_t start = self.planner.now.start[task], length = self.planner.now.end[task] - start
        cdef int k = self.first_landmark[task], count = self.first_landmark[task + 1] - k
        cdef bint earlier = start > self.tasks.release[task] and coin(self.random)
        cdef int64_t room = start - self.tasks.release[task] if earlier else self.tasks.latest[task] - start
        cdef int64_t shift, grain = self.grain if below(self.random, 16) else 1
        if count and below(self.random, 4) == 0:
            k += below(self.random, count)
            return self.landmarks[k] - (length if self.marks_end[k] else 0)
        if earlier and below(self.random, 16) == 0:
            return self.tasks.release[task]
        if below(self.random, 4):
            room = min(room, 2 * max(length, 4 * grain))
        shift = grain * <int64_t>any_reach(self.random, max(1, room // grain))
        return start - shift if earlier else start + shift

    cdef int position_at(self, int64_t time, int task) noexcept nogil:
        cdef const int64_t* start = self.planner.now.start
        cdef int place = self.planner.now.position[task]
        while place and start[self.planner.now.order[place - 1]] >= time:
            place -= 1
        while place + 1 < self.planner.size and start[self.planner.now.order[place + 1]] < time:
            place += 1
        return place


cdef class Reassign(ListMove):
    """Gives a task another of its modes, at times in exchange for that of a task nearby."""

    cdef const int32_t* mode_cell  # per task
    cdef const int32_t* first_mode
    cdef const double* mode_values
    cdef const int32_t* flexible   # the tasks that have several
    cdef int flexible_count

    def __init__(self, planner, due, modes):
        super().__init__(planner, "reassign", due)
        self.mode_cell = <int32_t*>self.tables.copy_of("mode cell", modes.cell, "int32")
        self.first_mode = <int32_t*>self.tables.copy_of("first mode", modes.first, "int32")
        self.mode_values = <double*>self.tables.copy_of("mode values", modes.value, "float64")
        self.flexible = <int32_t*>self.tables.copy_of("flexible", np.flatnonzero(modes.cell >= 0), "int32")
        self.flexible_count = np.count_nonzero(modes.cell >= 0)

    cdef int trial(self) except -1 nogil:
        cdef int task = self.critical_task(False) if self.planner.size and coin(self.random) else -1
        if task < 0 or self.mode_cell[task] < 0:
            task = self.flexible[below(self.random, self.flexible_count)]
        cdef int first = self.first_mode[task], modes = self.first_mode[task + 1] - first
        cdef int mode = below(self.random, modes), count = 1, partner
        cdef double old = self.point[self.mode_cell[task]]
        if self.mode_values[first + mode] == old:
            mode = (mode + 1 + below(self.random, modes - 1)) % modes
        self.cells[0], self.values[0] = self.mode_cell[task], self.mode_values[first + mode]
        if self.planner.now.position[task] >= 0 and below(self.random, 3) == 0:
            partner = self.partner(task, self.values[0], old)
            if partner >= 0:
                self.cells[1], self.values[1], count = self.mode_cell[partner], old, 2
        self.hold_at_times()
        self.planner.choose(count, self.cells, self.values)
        self.shuffle(task)
        return self.planner.attempt(REARRANGED)

    cdef int partner(self, int task, double has, double takes) noexcept nogil:
        cdef int _, mode, other
        for _ in range(min(self.planner.size, PARTNER_SAMPLES)):
            other = self.neighbour(task, -1, self.any_steps(-1))
            if other != task and self.mode_cell[other] >= 0 and self.point[self.mode_cell[other]] == has:
                for mode in range(self.first_mode[other], self.first_mode[other + 1]):
                    if self.mode_values[mode] == takes:
                        return other
        return -1


cdef class Retimed(ListMove):
    """A move of cells that are not starts, after which the times are derived anew if they depend on them."""

    cdef Neighbourhood inner

    def __init__(self, planner, Neighbourhood inner not None):
        super().__init__(planner, inner.name, breadth=inner.breadth)
        self.inner = inner

    cdef int trial(self) except -1 nogil:
        cdef int count = self.inner.draw()
        if count == 0:
            self.chain.work += 2
            return 0
        cdef bint retimed = self.planner.choose(count, self.inner.cells, self.inner.values)
        if retimed:
            self.hold_at_times()
            self.shuffle(self.tasks.touched)
        self.chain.stride = self.inner.stride
        self.inner.learn(self.planner.attempt(REARRANGED if retimed else SAME_TIMES))
        return 0

    cdef void restart(self, bint warm) noexcept nogil:
        self.inner.restart(warm)
