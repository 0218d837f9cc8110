"""From an activity list to a schedule. decoder.pxd describes the technique."""

cimport cython
from libc.string cimport memcpy

import numpy as np

cdef enum:
    RETRIES_PER_TASK = 12  # placements undone for maximum lags: more save more lists, and cost time
    SPARE_TASKS = 8        # added to the count for that, so that a short list has enough
    PLACING_WORK = 6       # in terms
    FITTING_WORK = 4


cdef ListSchedule new_schedule(Buffers buffers, str name, int count) except *:
    return ListSchedule(
        buffers.ints(f"{name}.order", count),
        buffers.ints(f"{name}.position", count + 1),
        buffers.longs(f"{name}.hold", count),
        NULL,
        buffers.longs(f"{name}.start", count + 1),
        buffers.longs(f"{name}.end", count + 1),
        buffers.ints(f"{name}.blocker", count),
        buffers.ints(f"{name}.blocked_on", count),
    )


@cython.final
cdef class Decoder:
    def __init__(self, Tasks tasks not None):
        cdef int k, uses = tasks.first_use[tasks.count]
        self.tasks = tasks
        self.tables = Buffers()
        self.trial = new_schedule(self.tables, "trial", tasks.count)
        release, latest = tasks.tables.arrays["release"], tasks.tables.arrays["latest"]
        pins = np.flatnonzero(release == latest)
        work = tasks.tables.arrays["attributes"][pins]
        self.pins = <int32_t*>self.tables.copy_of("pins", pins[np.lexsort((work, release[pins]))], "int32")
        self.size = tasks.count - len(pins)
        self.tables.arrays["trial.position"][:] = -1
        self.tables.arrays["trial.hold"][:] = ABSENT

        self.frontiers = <Frontier*>self.tables.block("frontiers", tasks.resource_count * sizeof(Frontier))
        self.old_frontiers = <Frontier*>self.tables.block("old frontiers", uses * sizeof(Frontier))
        self.pin_after = self.tables.ints("pin after", uses)
        self.earliest = self.tables.longs("earliest", tasks.count)
        self.least_end = self.tables.longs("least end", tasks.count)
        self.waiting = self.tables.ints("waiting", tasks.count)
        self.ready = self.tables.ints("ready", 2 * tasks.count)

        self.profiles = <Profile*>self.tables.block("profiles", tasks.resource_count * sizeof(Profile))
        for k in range(uses):
            self.profiles[tasks.uses[k].resource].count += 2
        self.reserved = <Profile*>self.tables.block("reserved", tasks.resource_count * sizeof(Profile))
        reserved = np.bincount(tasks.reservations.resource, minlength=tasks.resource_count)
        for k in range(tasks.resource_count):
            if not tasks.resources[k].is_sequence:
                self.gaps = True
                size = (2 * int(reserved[k]) + 3) * sizeof(Step)
                self.reserved[k] = Profile(<Step*>self.tables.block(f"reserved {k}", size), 1)
                self.reserved[k].steps[0].time = ABSENT
                size += self.profiles[k].count * sizeof(Step)
                self.profiles[k].steps = <Step*>self.tables.block(f"profile {k}", size)
        for k, begin, end, amount in np.column_stack(tasks.reservations).tolist():
            add_use(&self.reserved[k], begin, end, amount)

    cdef void derive(self) noexcept nogil:
        cdef int back, place = 0
        cdef int64_t retries = RETRIES_PER_TASK * <int64_t>(self.size + SPARE_TASKS)
        self._clear()
        self.work = PLACING_WORK * self.size
        while place < self.size:
            self._place(self.trial.order[place])
            back = self._first_to_redo(self.trial.order[place])
            place += 1
            if back < 0 and retries > 0:  # a pinned task has been lengthened
                retries -= place
                self.work += PLACING_WORK * place
                self._place_pins()
                place = 0
                continue
            while back < place and retries > 0:
                place -= 1
                retries -= 1
                self.work += PLACING_WORK
                self._book(self.trial.order[place], -1)
        if self.trial.stretch != NULL:
            self._trim_stretches()

    cdef void _trim_stretches(self) noexcept nogil:
        """Drop those that lengthen nothing, and cut the others to the durations."""
        cdef int task
        cdef int64_t start, end
        for task in range(self.tasks.count):
            start, end = self.trial.start[task], self.trial.end[task]
            if end > max(end_of(self.tasks, task, start), self.least_end[task]):
                self.trial.stretch[task] = end - start
            else:
                self.trial.stretch[task] = ABSENT

    cdef void dispatch(self, int lookahead) noexcept nogil:
        cdef int32_t* listed = self.ready + self.tasks.count
        cdef int k, place, task, best, count = 0, unreached = 0
        cdef int64_t time, earliest
        cdef const Arc* arc
        self._clear()
        for place in range(self.size):
            listed[place] = task = self.trial.order[place]
            self.trial.position[task] = place
        for place in reversed(range(self.size)):
            task = listed[place]
            self.waiting[task] = 0
            for k in range(self.tasks.first_in[task], self.tasks.first_in[task + 1]):
                arc = &self.tasks.arcs_in[k]
                if self.trial.position[arc.other] >= 0 and binds(self.tasks, arc, arc.other):
                    self.waiting[task] += 1
            if not self.waiting[task]:
                count = self._make_ready(task, count)

        for place in range(self.size):
            if count == 0:  # a cycle: its first task goes ahead regardless
                while self.waiting[listed[unreached]] <= 0:
                    unreached += 1
                self.waiting[listed[unreached]] = 0
                count = self._make_ready(listed[unreached], count)
            best, earliest = count - 1, -ABSENT
            for k in reversed(range(max(0, count - lookahead), count if lookahead > 1 else 0)):
                time = self._earliest(self.ready[k])
                if time < earliest:
                    best, earliest = k, time
            self.trial.order[place] = task = self.ready[best]
            count -= 1
            for k in range(best, count):
                self.ready[k] = self.ready[k + 1]
            if lookahead > 1:
                self._place(task)
            for k in range(self.tasks.first_out[task], self.tasks.first_out[task + 1]):
                arc = &self.tasks.arcs_out[k]
                if self.trial.position[arc.other] >= 0 and binds(self.tasks, arc, task):
                    self.waiting[arc.other] -= 1
                    if self.waiting[arc.other] == 0:
                        count = self._make_ready(arc.other, count)
        for place in range(self.size):
            self.trial.position[self.trial.order[place]] = place

    cdef int _make_ready(self, int task, int count) noexcept nogil:
        """The ready tasks are kept in the reverse of their old order, so that the next is the last."""
        cdef int k = count
        while k and self.trial.position[self.ready[k - 1]] < self.trial.position[task]:
            self.ready[k] = self.ready[k - 1]
            k -= 1
        self.ready[k] = task
        return count + 1

    cdef void _clear(self) noexcept nogil:
        cdef int task
        for task in range(self.tasks.count):
            self.earliest[task] = self.tasks.release[task]
            self.least_end[task] = ABSENT
        self._place_pins()

    cdef void _place_pins(self) noexcept nogil:
        """Leave only the pinned tasks and the reservations on the resources."""
        cdef int _, k, use, task, pins = self.tasks.count - self.size
        cdef bint lengthened = self.tasks.is_elastic
        cdef int64_t end
        cdef Frontier* frontier
        for k in range(self.tasks.resource_count):
            self.frontiers[k] = Frontier(-1, -1)
            if not self.tasks.resources[k].is_sequence:
                self.profiles[k].count = self.reserved[k].count
                memcpy(self.profiles[k].steps, self.reserved[k].steps, self.reserved[k].count * sizeof(Step))
        for task in range(self.tasks.count):
            self.trial.start[task] = self.trial.end[task] = ABSENT
        for k in range(pins):
            task = self.pins[k]
            self.trial.start[task] = self.tasks.release[task]
            self.trial.end[task] = self._end(task, self.tasks.release[task])
        for _ in range(pins):  # arcs among them may lengthen one after another
            if not lengthened:
                break
            lengthened = False
            for k in range(pins):
                task = self.pins[k]
                self._earliest(task)
                end = self._end(task, self.trial.start[task])
                lengthened |= end > self.trial.end[task]
                self.trial.end[task] = end
        for k in reversed(range(pins)):
            task = self.pins[k]
            self.trial.blocker[task] = self.trial.blocked_on[task] = -1
            self._book(task, 1)
            for use in range(self.tasks.first_use[task], self.tasks.last_use[task]):
                frontier = &self.frontiers[self.tasks.uses[use].resource]
                self.pin_after[use] = frontier.next_pin
                frontier[0] = Frontier(-1, use)

    cdef inline int64_t _end(self, int task, int64_t start) noexcept nogil:
        """A task's end. A free duration is the least that its arcs and its stretch allow, within bounds."""
        cdef int64_t end = end_of(self.tasks, task, start)
        if not self.tasks.is_elastic or self.tasks.duration_cell[task] < 0:
            return end
        end = max(end, start + self._least_length(task, start), self.least_end[task])
        return max(start + self.tasks.shortest[task], min(end, self.tasks.last_end(task, start)))

    cdef inline int64_t _least_length(self, int task, int64_t start) noexcept nogil:
        """What a free duration's lower bound and its stretch ask for; 0 for any other."""
        if self.trial.stretch == NULL or self.tasks.duration_cell[task] < 0:
            return self.tasks.shortest[task]
        cdef int64_t longest = self.tasks.last_end(task, start) - start
        return max(self.tasks.shortest[task], min(self.trial.stretch[task], longest))

    cdef inline int64_t _earliest(self, int task) noexcept nogil:
        """The earliest start after its arcs and the last tasks on its sequences. Notes the blocker and
        the least end.
        """
        cdef const Arc* arc
        cdef const Use* use
        cdef const Use* last
        cdef const Resource* resource
        cdef int64_t after, time = self.earliest[task]
        cdef int k, blocker = -1, blocked_on = -1, lengthener = -1
        for k in range(self.tasks.first_in[task], self.tasks.first_in[task + 1]):
            arc = &self.tasks.arcs_in[k]
            after = (self.trial.end if arc.from_end else self.trial.start)[arc.other] + arc.lag[0]
            if arc.to_end:
                if after > self.least_end[task]:
                    self.least_end[task], lengthener = after, arc.other
            elif after > time:
                time, blocker = after, arc.other
        for k in range(self.tasks.first_use[task], self.tasks.last_use[task]):
            use = &self.tasks.uses[k]
            resource = &self.tasks.resources[use.resource]
            if self.frontiers[use.resource].last >= 0:
                last = &self.tasks.uses[self.frontiers[use.resource].last]
                after = self.trial.end[last.task] + changeover(resource, last, use)
                if after > time:
                    time, blocker, blocked_on = after, last.task, use.resource
            elif resource.initial != NULL:
                after = resource.initial[use.amount[0] % resource.width]
                if after > time:
                    time, blocker, blocked_on = after, -1, -1
        if self.least_end[task] > time:
            after = self.tasks.first_to_reach(task, time, self.least_end[task])
            if after > time:
                time, blocker, blocked_on = after, lengthener, -1
        self.trial.blocker[task] = blocker if blocker < self.tasks.count else -1
        self.trial.blocked_on[task] = blocked_on
        return time

    cdef inline void _place(self, int task) noexcept nogil:
        cdef int64_t tried, time = self._earliest(task)
        cdef int use
        if self.trial.hold[task] > time:
            time = self.trial.hold[task]
            self.trial.blocker[task] = self.trial.blocked_on[task] = -1
        else:
            self.trial.hold[task] = ABSENT
        for use in range(self.tasks.first_use[task], self.tasks.last_use[task]):
            self.old_frontiers[use] = self.frontiers[self.tasks.uses[use].resource]
        if self.gaps or self.size < self.tasks.count or self.tasks.break_width > 1:
            tried = ABSENT
            while tried < time < self.tasks.latest[task]:
                tried = self.tasks.first_allowed(
                    task, time, self.least_end[task], self._least_length(task, time)
                )
                time = self._fit(task, tried)
        self.trial.start[task] = time = min(time, self.tasks.latest[task])
        self.trial.end[task] = self._end(task, time)
        self._book(task, 1)

    cdef int64_t _fit(self, int task, int64_t start) noexcept nogil:
        """The start if the task fits there, or else a later time before which it cannot."""
        cdef int64_t later, most, length = self._end(task, start) - start
        cdef bint may_shrink = self.tasks.pause[task] >= 0 or self.least_end[task] > start
        cdef const Resource* resource
        cdef const Use* use
        cdef const Use* pin
        cdef Frontier* frontier
        cdef int k
        for k in range(self.tasks.first_use[task], self.tasks.last_use[task]):
            use = &self.tasks.uses[k]
            resource, frontier = &self.tasks.resources[use.resource], &self.frontiers[use.resource]
            if not resource.is_sequence:
                most = 0 if resource.capacity == NULL else resource.capacity[0] - use.amount[0]
                later = first_fit(&self.profiles[use.resource], start, length, most) if length else start
                if later > start and may_shrink:  # a later start may need less time
                    later = end_of_overload(&self.profiles[use.resource], start, most)
                self.work += FITTING_WORK
                if later > start and most >= 0:
                    self.trial.blocked_on[task] = use.resource
                    return later
                continue
            while frontier.next_pin >= 0:
                pin = &self.tasks.uses[frontier.next_pin]
                if start + length + changeover(resource, use, pin) <= self.trial.start[pin.task]:
                    break
                frontier.next_pin = self.pin_after[frontier.next_pin]
                later = self.trial.end[pin.task] + changeover(resource, pin, use)
                if later > start:
                    return later
        return start

    cdef inline void _book(self, int task, int sign) noexcept nogil:
        """Put a task on its resources or, with the sign -1, take the last one off again."""
        cdef int64_t start = self.trial.start[task], end = self.trial.end[task]
        cdef const Resource* resource
        cdef const Use* use
        cdef int k
        for k in range(self.tasks.first_use[task], self.tasks.last_use[task]):
            use = &self.tasks.uses[k]
            resource = &self.tasks.resources[use.resource]
            if not resource.is_sequence:
                if start < end:
                    add_use(
                        &self.profiles[use.resource], start, end,
                        sign * (1 if resource.capacity == NULL else use.amount[0]),
                    )
            elif sign > 0:
                self.frontiers[use.resource].last = k
            else:
                self.frontiers[use.resource] = self.old_frontiers[k]
        if sign < 0:
            self.trial.start[task] = self.trial.end[task] = ABSENT

    cdef inline int _first_to_redo(self, int task) noexcept nogil:
        """Delay the placed tasks whose maximum lags this one breaks, and so on down a chain of them.

        Returns the position of the first of them, or the list's size; -1 if that is a pinned task.
        """
        cdef int k, position, first = self.size, pushed
        cdef int64_t needed, start = self.trial.start[task], end = self.trial.end[task]
        cdef const Arc* arc
        while True:
            pushed = -1
            for k in range(self.tasks.first_out[task], self.tasks.first_out[task + 1]):
                arc = &self.tasks.arcs_out[k]
                position = self.trial.position[arc.other]
                if arc.to_end:
                    if position < self.trial.position[task]:
                        needed = (end if arc.from_end else start) + arc.lag[0]
                        first = min(first, self._lengthen(arc.other, needed))
                elif 0 <= position < self.trial.position[task]:
                    needed = (end if arc.from_end else start) + arc.lag[0]
                    if self.trial.start[arc.other] < needed <= self.tasks.latest[arc.other]:
                        self.earliest[arc.other] = max(self.earliest[arc.other], needed)
                        first, pushed = min(first, position), arc.other
            if pushed < 0:
                return first
            task, start = pushed, self.earliest[pushed]
            end = self._end(task, start)

    cdef int _lengthen(self, int task, int64_t end) noexcept nogil:
        """Asks a placed task to end no earlier than this. Returns its position if that changes it."""
        if end <= self.least_end[task]:
            return self.size
        self.least_end[task] = end
        if end <= self.trial.end[task]:
            return self.size
        if self.trial.position[task] < 0 and self._end(task, self.trial.start[task]) == self.trial.end[task]:
            return self.size
        return self.trial.position[task]
