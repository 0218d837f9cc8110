"""Operations on an activity list. activity_list.pxd describes the representation."""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from mixanneal.kernel.anneal cimport draw_threshold
from mixanneal.kernel.core cimport sort

cdef int SHIFTS_PER_TASK = 64  # in sorting a kept list by start: more sort it further, at quadratic cost
cdef double DRIFT = 1e-12      # a rise below this share of the objective is rounding

cdef enum Mark:
    STAYS
    CARRIED
    TIED


@cython.final
cdef class ActivityList:
    def __init__(self, Chain chain not None, Tasks tasks not None, bint waits, groups, bint stretches):
        self.chain = chain
        self.tasks = tasks
        self.decoder = Decoder(tasks)
        self.size = self.decoder.size
        self.acceptance = TargetAcceptance(chain, self.size)
        self.waits = waits
        self.trial = &self.decoder.trial
        self.current = new_schedule(chain.buffers, "activities", tasks.count)
        self.current_work = chain.buffers.longs("activities.work", 1)
        chain.buffers.arrays["activities.start"][:tasks.count] = ABSENT

        self.tables = Buffers()
        if stretches:
            self.current.stretch = chain.buffers.longs("activities.stretch", tasks.count)
            self.trial.stretch = self.decoder.tables.longs("trial.stretch", tasks.count)
        self.group = <int32_t*>self.tables.copy_of("groups", groups, "int32")
        self.has_groups = len(set(groups)) < tasks.count
        self.cells = self.tables.ints("cells", chain.space.size)
        self.values = self.tables.doubles("values", chain.space.size)
        self.marks = self.tables.ints("marks", tasks.count + 1 + tasks.resource_count)
        self.scratch = self.tables.ints("scratch", tasks.count + tasks.resource_count)
        self.limits = self.tables.longs("limits", tasks.resource_count)

    cdef void synchronise(self) noexcept nogil:
        cdef const double* point = self.chain.evaluator.point
        cdef int task, cell, count = self.tasks.count
        cdef bint same = True
        self.tasks.refresh()
        self.stale = False
        for task in range(count):
            self.trial.start[task] = <int64_t>point[self.tasks.cells[task]]
            self.trial.end[task] = end_of(self.tasks, task, self.trial.start[task])
            same &= self.trial.start[task] == self.current.start[task]
            cell = self.tasks.duration_cell[task]
            if cell >= 0:
                self.trial.end[task] = self.trial.start[task] + <int64_t>point[cell]
                same &= self.trial.end[task] == self.current.end[task]
        if same:
            return
        memset(self.scratch, 0, count * sizeof(int32_t))
        sort(self.scratch, count, self.trial.start, self.trial.end)
        self._set_order(self.scratch)
        if self.waits:
            memcpy(self.trial.hold, self.trial.start, count * sizeof(int64_t))
        if self.trial.stretch != NULL:
            for task in range(count):
                self.trial.stretch[task] = self.trial.end[task] - self.trial.start[task]
        self.decoder.dispatch(1)
        self.decoder.derive()
        self._keep_trial()
        for task in range(count):
            self.current.start[task] = <int64_t>point[self.tasks.cells[task]]
            cell = self.tasks.duration_cell[task]
            if cell >= 0:
                self.current.end[task] = self.current.start[task] + <int64_t>point[cell]

    cdef int load_dispatched(self, const double* point, const int32_t* order, int lookahead) except -1 nogil:
        cdef int task
        memcpy(self.values, point, self.chain.space.size * sizeof(double))
        if self.tasks.source_count:
            self.chain.evaluator.load(self.values)
            self.tasks.refresh()
        self._set_order(order)
        self.decoder.dispatch(lookahead)
        self.decoder.derive()
        self._keep_trial()
        for task in range(self.tasks.count):
            self.values[self.tasks.cells[task]] = self.trial.start[task]
            if self.tasks.duration_cell[task] >= 0:
                self.values[self.tasks.duration_cell[task]] = self.trial.end[task] - self.trial.start[task]
        return self.chain.run.load(self.values)

    cdef void _set_order(self, const int32_t* order) noexcept nogil:
        cdef int k, size = 0
        for k in range(self.tasks.count):
            self.trial.hold[k] = ABSENT
            if self.trial.stretch != NULL:
                self.trial.stretch[k] = ABSENT
            if self.tasks.release[order[k]] < self.tasks.latest[order[k]]:
                self.trial.order[size] = order[k]
                size += 1

    cdef void begin(self) noexcept nogil:
        if self.stale:
            self.tasks.refresh()
            self.stale = False
        memcpy(self.trial.order, self.current.order, self.size * sizeof(int32_t))
        memcpy(self.trial.position, self.current.position, self.tasks.count * sizeof(int32_t))
        if self.waits:
            memcpy(self.trial.hold, self.current.hold, self.tasks.count * sizeof(int64_t))
        if self.trial.stretch != NULL:
            memcpy(self.trial.stretch, self.current.stretch, self.tasks.count * sizeof(int64_t))
        self.changed = 0
        self.first_tied, self.last_tied = self.size, -1

    cdef int change_cells(self, int count, const int32_t* cells, const double* values) except -1 nogil:
        self.changed = count
        memcpy(self.cells, cells, count * sizeof(int32_t))
        memcpy(self.values, values, count * sizeof(double))
        if not self.tasks.source_count:
            return 0
        self.chain.evaluator.propose(count, cells, values)
        cdef int changes = self.tasks.refresh()
        self.chain.evaluator.revert()
        self.chain.work += self.tasks.varying // 2
        self.stale = changes != 0
        if changes & LAGS_CHANGED:
            self.decoder.dispatch(1)
        return changes

    cdef void hold_all(self) noexcept nogil:
        memcpy(self.trial.hold, self.current.start, self.tasks.count * sizeof(int64_t))

    cdef void tie(self, int task) noexcept nogil:
        if self.trial.position[task] >= 0:
            self.marks[task] = TIED
            self.first_tied = min(self.first_tied, self.trial.position[task])
            self.last_tied = max(self.last_tied, self.trial.position[task])

    cdef void move(self, int task, int position) noexcept nogil:
        cdef bint later = position > self.trial.position[task]
        self.tie(task)
        cdef int first = self.first_tied if later else self.last_tied
        cdef int last = max(position, self.last_tied) if later else min(position, self.first_tied)
        cdef int step = 1 if later else -1
        cdef int k, place = first, free = first, carried = 0
        while place != last + step:
            task = self.trial.order[place]
            if self._is_carried(task, later):
                self.scratch[carried] = task
                carried += 1
            else:
                self.trial.order[free], self.trial.position[task] = task, free
                free += step
            place += step
        for k in range(carried):
            task = self.scratch[k]
            self.trial.order[free], self.trial.position[task] = task, free
            free += step
            if not later:
                self.trial.hold[task] = ABSENT
        memset(self.marks, 0, (self.tasks.count + 1 + self.tasks.resource_count) * sizeof(int32_t))
        self.first_tied, self.last_tied = self.size, -1

    cdef inline bint _is_carried(self, int task, bint later) noexcept nogil:
        """Whether a task must move too; if so, mark those that it takes along in turn.

        Only a tied task passes others on its sequences.
        """
        cdef int32_t* sequences = self.marks + self.tasks.count + 1
        cdef const int32_t* first = self.tasks.first_out if later else self.tasks.first_in
        cdef const Arc* arc
        cdef int k, mark = self.marks[task]
        for k in range(self.tasks.first_use[task], self.tasks.last_use[task]):
            mark = max(mark, sequences[self.tasks.uses[k].resource])
        if mark == STAYS:
            return False
        for k in range(first[task], first[task + 1]):
            arc = &(self.tasks.arcs_out if later else self.tasks.arcs_in)[k]
            if arc.other < self.tasks.count and binds(self.tasks, arc, task if later else arc.other):
                self.marks[arc.other] = max(self.marks[arc.other], <int>CARRIED)
        for k in range(self.tasks.first_use[task], self.tasks.last_use[task]):
            if mark == CARRIED and self.tasks.resources[self.tasks.uses[k].resource].is_sequence:
                sequences[self.tasks.uses[k].resource] = CARRIED
        return True

    cdef void slide(self, int task, int places) noexcept nogil:
        cdef int k, step = 1 if places > 0 else -1, place = self.trial.position[task]
        cdef int head = 0, carried = 0  # those that are on their way queue in `scratch`
        cdef int end = self.size if places > 0 else -1, free = place
        cdef const int32_t* first = self.tasks.first_out if places > 0 else self.tasks.first_in
        cdef const Arc* arcs = self.tasks.arcs_out if places > 0 else self.tasks.arcs_in
        self.marks[task] = TIED
        while free != end:
            if head < carried and (
                place == end or step * (place - self.trial.position[self.scratch[head]] - places) > 0
            ):
                task = self.scratch[head]
                head += 1
                self.trial.hold[task] = ABSENT
            else:
                task = self.trial.order[place]
                place += step
                if self.marks[task]:
                    for k in range(first[task], first[task + 1]):
                        self.marks[arcs[k].other] = TIED
                    self.scratch[carried] = task
                    carried += 1
                    continue
            self.trial.order[free], self.trial.position[task] = task, free
            free += step
        memset(self.marks, 0, (self.tasks.count + 1) * sizeof(int32_t))

    cdef void pull(self, int task, int64_t time) noexcept nogil:
        cdef int64_t* hold = self.trial.hold
        cdef int32_t* following = self.scratch  # per sequence, the next use
        cdef int64_t length, gap
        cdef const Arc* arc
        cdef const Use* use
        cdef int k, place
        self.hold_all()
        hold[task] = time
        memset(following, -1, self.tasks.resource_count * sizeof(int32_t))
        for place in reversed(range(self.trial.position[task] + 1)):
            task = self.trial.order[place]
            length = self.current.end[task] - self.current.start[task]
            for k in range(self.tasks.first_out[task], self.tasks.first_out[task + 1]):
                arc = &self.tasks.arcs_out[k]
                gap = arc.lag[0] + (length if arc.from_end else 0)
                if arc.to_end:
                    gap -= self.current.end[arc.other] - self.current.start[arc.other]
                hold[task] = min(hold[task], hold[arc.other] - gap)
            for k in range(self.tasks.first_use[task], self.tasks.last_use[task]):
                use = &self.tasks.uses[k]
                if following[use.resource] >= 0:
                    gap = changeover(
                        &self.tasks.resources[use.resource], use, &self.tasks.uses[following[use.resource]]
                    )
                    hold[task] = min(hold[task], self.limits[use.resource] - gap - length)
            hold[task] = max(hold[task], self.tasks.release[task])
            for k in range(self.tasks.first_use[task], self.tasks.last_use[task]):
                use = &self.tasks.uses[k]
                if self.tasks.resources[use.resource].is_sequence:
                    following[use.resource], self.limits[use.resource] = k, hold[task]

    cdef int attempt(self, Change change) except -1 nogil:
        cdef int task, count = self.changed
        if change != SAME_TIMES:
            self.decoder.derive()
            self.chain.work += self.decoder.work
            for task in range(self.tasks.count):
                if self.trial.start[task] != self.current.start[task]:
                    self.cells[count], self.values[count] = self.tasks.cells[task], self.trial.start[task]
                    count += 1
            if self.tasks.is_elastic:
                count = self._changed_durations(count)
        if count == 0:
            # Another list for the same times may lead to others later. But groups that drift apart in it
            # take many retries to place.
            if not self.has_groups or self.decoder.work <= self.current_work[0]:
                self._keep_trial()
            self.chain.run.count_refused(1)
            return 0
        cdef Score before = self.chain.evaluator.current
        cdef bint kept = self.chain.attempt(count, self.cells, self.values, draw_threshold(self.chain))
        if change == REARRANGED and self.chain.observer == NULL:
            self._report(&before, kept)
        if kept and change != SAME_TIMES:
            self._keep_trial()
        self.stale |= kept
        return kept

    cdef int _changed_durations(self, int count) noexcept nogil:
        """Adds them to so many changes, and returns the new number."""
        cdef int task, cell
        cdef int64_t length
        for task in range(self.tasks.count):
            cell, length = self.tasks.duration_cell[task], self.trial.end[task] - self.trial.start[task]
            if cell >= 0 and length != self.current.end[task] - self.current.start[task]:
                self.cells[count], self.values[count] = cell, length
                count += 1
        return count

    cdef void _report(self, const Score* before, bint kept) noexcept nogil:
        """Tell the target acceptance of an uphill move. Not of penalties, which follow the temperature."""
        cdef const Score* after = &self.chain.evaluator.trial
        cdef double rise = self.chain.evaluator.penalty_change
        cdef int rank
        if before.undefined or after.undefined:
            return
        if self.chain.evaluator.ranks:
            for rank in range(self.chain.rank):
                if self.chain.excess(after, rank) != self.chain.excess(before, rank):
                    return
            rise = 0 if rise else after.objective[self.chain.rank] - before.objective[self.chain.rank]
        if rise > DRIFT * fabs(before.objective[self.chain.rank]):
            self.acceptance.observe(rise, kept)

    cdef void _keep_trial(self) noexcept nogil:
        """Commit the trial. Without groups it is sorted by start, so that near in it is near in time."""
        cdef int place, k, task, count = self.tasks.count
        cdef const int64_t* start = self.trial.start
        cdef int32_t* order = self.current.order
        cdef int64_t shifts = 0 if self.has_groups else SHIFTS_PER_TASK * <int64_t>count
        for place in range(self.size):
            task, k = self.trial.order[place], place
            while shifts > 0 and k and start[order[k - 1]] > start[task]:
                order[k] = order[k - 1]
                k -= 1
                shifts -= 1
            order[k] = task
        self.current_work[0] = self.decoder.work
        memcpy(self.current.position, self.trial.position, (count + 1) * sizeof(int32_t))
        for place in range(self.size):
            self.current.position[order[place]] = place
        memcpy(self.current.hold, self.trial.hold, count * sizeof(int64_t))
        if self.trial.stretch != NULL:
            memcpy(self.current.stretch, self.trial.stretch, count * sizeof(int64_t))
        memcpy(self.current.start, self.trial.start, count * sizeof(int64_t))
        memcpy(self.current.end, self.trial.end, count * sizeof(int64_t))
        memcpy(self.current.blocker, self.trial.blocker, count * sizeof(int32_t))
        memcpy(self.current.blocked_on, self.trial.blocked_on, count * sizeof(int32_t))
