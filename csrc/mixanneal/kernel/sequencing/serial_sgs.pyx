"""The serial schedule generation scheme (Kelley 1963; Kolisch 1996).

Each task in turn starts where it first fits. It runs forwards, or backwards on the mirror image of the
project with its calendars and capacities. On a machine with changeovers a task needs a gap that has room for
those too. Where a maximum lag is broken, the earlier task is held back and the pass is repeated. Now and then
a task tries another mode, and keeps it if it ends sooner (Hartmann, 2001).
"""

cimport cython
from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from mixanneal.kernel.anneal cimport Chain
from mixanneal.kernel.core cimport next_bits, scaled_below, sort
from mixanneal.kernel.scheduling cimport ABSENT

cdef enum:
    FORWARDS = 0
    BACKWARDS = 1


ctypedef struct Successor:
    int32_t task
    int32_t arc
    int16_t from_end
    int16_t to_end


ctypedef struct Direction:  # the project, or its mirror image
    const int32_t* first_successor
    const Successor* successors
    int64_t* releases
    int segments  # before any task is placed: their count, their beginnings and what is free
    const int64_t* times
    const uint64_t* free


ctypedef struct SequenceUse:
    Family family
    int32_t machine


ctypedef struct Booking:
    int64_t start
    int64_t end
    const Family* family


ctypedef struct Timeline:  # of a machine with changeovers
    Booking* bookings  # in order. The first is its initial state, which has no family in a backward pass.
    int count


cdef class SerialSgs(Sequencer):
    """`project` is a heuristics.sequencing.project.ProjectLayout."""

    cdef PackedProfile profile
    cdef Direction directions[2]
    cdef const uint64_t* demands  # `words` for each mode
    cdef const int32_t* first_sequence_use  # per mode
    cdef const SequenceUse* sequence_uses
    cdef bint has_sequences
    cdef bint has_overlaps         # whether a task may start before its predecessor ends
    cdef const int32_t* outer_arcs  # the releases that are arcs, and then the maximum lags
    cdef int release_count
    cdef int maximum_lag_count
    cdef const double* mode_loads  # the share of the resources' time that each takes
    cdef uint32_t trying           # the chance of trying another mode, in 2^32nds

    cdef int32_t* present          # each task's mode
    cdef int64_t* starts           # its earliest, and once it is placed its start
    cdef int64_t* ends
    cdef int32_t* segment          # one that begins no later than that; once it is placed, the one at its end
    cdef int32_t* counts           # scratch for the counting sort by end
    cdef int64_t* keys
    cdef Timeline* timelines

    def __init__(self, Chain chain not None, str name, dict layout, scope, project):
        super().__init__(chain, name, layout, scope)
        cdef int count = self.count, words = len(project.guards)
        cdef int segments = 2 * count + len(project.directions[0].times) + 1
        self.profile = PackedProfile(
            words,
            0,
            <uint64_t*>self.table("guards", project.guards),
            self.tables.longs("times", segments),
            self.tables.ints("following", segments),
            <uint64_t*>self.tables.longs("free", segments * words),
        )
        for k, direction in enumerate(project.directions):
            self.directions[k] = Direction(
                <int32_t*>self.table(f"first successor {k}", direction.first_successor),
                <Successor*>self.table(f"successors {k}", direction.successors),
                self.buffers.longs(f"releases {k}", count),
                len(direction.times),
                <int64_t*>self.table(f"times {k}", direction.times),
                <uint64_t*>self.table(f"free {k}", direction.free),
            )
        self.demands = <uint64_t*>self.table("demands", project.demands)
        self.first_sequence_use = <int32_t*>self.table("first sequence use", project.first_sequence_use)
        self.sequence_uses = <SequenceUse*>self.table("sequence uses", project.sequence_uses)
        self.has_sequences, self.has_overlaps = len(project.sequence_uses) > 0, project.has_overlaps
        self.outer_arcs = <int32_t*>self.table("outer arcs", project.outer_arcs)
        self.release_count = project.release_count
        self.maximum_lag_count = len(project.outer_arcs) - project.release_count
        self.mode_loads = <double*>self.table("mode loads", project.mode_loads)

        self.present = self.tables.ints("present", count)
        self.starts, self.ends = self.tables.longs("starts", count + 1), self.tables.longs("ends", count + 1)
        self.segment = self.tables.ints("segment", count)
        self.counts = self.tables.ints("tally", segments + count)
        self.keys = self.tables.longs("keys", count)
        self.timelines = <Timeline*>self.tables.block("timelines", self.network.machines * sizeof(Timeline))
        for k, tasks in enumerate(project.timeline_sizes):
            room = (tasks + 1) * sizeof(Booking)
            self.timelines[k].bookings = <Booking*>self.tables.block(f"bookings {k}", room)

    @cython.final
    cdef void read_modes(self) noexcept nogil:
        cdef int task
        for task in range(self.count):
            self.present[task] = mode_of(&self.network, task)

    @cython.final
    cdef void reset_releases(self) noexcept nogil:
        """For a forward pass."""
        cdef int64_t* releases = self.directions[FORWARDS].releases
        cdef const Arc* arc
        cdef int k
        cdef int64_t start
        memcpy(releases, self.network.releases, self.count * sizeof(int64_t))
        for k in range(self.release_count):
            arc = &self.network.arcs[self.outer_arcs[k]]
            start = self._start_for(arc, self.network.lags[self.outer_arcs[k]])
            releases[arc.target] = max(releases[arc.target], start)

    @cython.final
    cdef inline int64_t _start_for(self, const Arc* arc, int64_t time) noexcept nogil:
        """The first start with which the arc's target is no earlier than a time."""
        cdef const Mode* mode = &self.network.modes[self.present[arc.target]]
        if not arc.to_end:
            return time
        return 1 - first_stretch(&self.network.calendars, mirrored(mode.pause), -1, mode.work, 1 - time).end

    @cython.final
    cdef int64_t hold_back(self) noexcept nogil:
        """After a forward pass: raises releases for the maximum lags. Returns how far those are broken."""
        cdef int64_t* releases = self.directions[FORWARDS].releases
        cdef const Arc* arc
        cdef int k, number
        cdef int64_t time, over, total = 0
        for k in range(self.maximum_lag_count):
            number = self.outer_arcs[self.release_count + k]
            arc, time = &self.network.arcs[number], time_after(&self.network, self.times(), number)
            over = time - (self.ends if arc.to_end else self.starts)[arc.target]
            if over > 0:
                total += over
                releases[arc.target] = max(releases[arc.target], self._start_for(arc, time))
        return total

    @cython.final
    cdef inline Times times(self) noexcept nogil:
        return Times(self.starts, self.ends, 1)

    @cython.final
    cdef void set_deadlines(self, bint heeds_all) noexcept nogil:
        """After a forward pass: how late each task may end in a backward one, so that no term costs more.

        Unless it `heeds_all`, only the makespan and the deadlines count, which leaves it more room to pack.
        """
        cdef const Network* network = &self.network
        cdef int64_t* releases = self.directions[BACKWARDS].releases
        cdef const Piece* piece
        cdef const Arc* arc
        cdef int k, task, term
        cdef int64_t time, length, last = ABSENT
        for task in range(self.count):
            last = max(last, self.ends[task])
        for task in range(self.count):
            releases[task] = -last
        for term in range(network.terms):
            if not heeds_all and (self.weight > 0) <= term < network.first_hard:
                continue
            time = term_time(network, self.times(), term)
            piece = piece_at(network, term, time)
            if time < piece.begin or term >= network.first_hard:
                time = piece.begin
            elif piece.slope == 0:
                time = min(piece[1].begin, -ABSENT)
            for k in range(network.first_member[term], network.first_member[term + 1]):
                arc = &network.arcs[k]
                if arc.source < self.count:
                    task = arc.source
                    length = 0 if arc.from_end else self.ends[task] - self.starts[task]
                    releases[task] = max(releases[task], network.lags[k] - time - length)

    @cython.final
    cdef void generate(self, int way, const int32_t* order) noexcept nogil:
        cdef const Direction* direction = &self.directions[way]
        cdef PackedProfile* profile = &self.profile
        cdef int k
        profile.segments = direction.segments
        memcpy(profile.times, direction.times, profile.segments * sizeof(int64_t))
        memcpy(profile.free, direction.free, profile.segments * profile.words * sizeof(uint64_t))
        for k in range(profile.segments):
            profile.following[k] = k + 1
        memcpy(self.starts, direction.releases, self.count * sizeof(int64_t))
        memset(self.segment, 0, self.count * sizeof(int32_t))
        for k in range(self.network.machines if self.has_sequences else 0):
            self.timelines[k].count = 1
            self.timelines[k].bookings[0] = Booking(ABSENT, ABSENT, NULL)
            if way == FORWARDS:
                self.timelines[k].bookings.end = self.network.ready[k]
                self.timelines[k].bookings.family = &self.network.initial[k]
        if profile.words == 1 and not (self.has_sequences or self.network.has_calendars or self.has_overlaps):
            self._generate_plainly(direction, order)
            return
        for k in range(self.count):
            if profile.words == 1:
                self._place(way, order[k], 1)
            else:
                self._place(way, order[k], profile.words)
            self._release_successors(direction, order[k])

    @cython.final
    cdef inline void _generate_plainly(self, const Direction* direction, const int32_t* order) noexcept nogil:
        """With one word, and arcs from ends to starts alone."""
        cdef PackedProfile profile = self.profile
        cdef const Mode* modes = self.network.modes
        cdef const int64_t* lags = self.network.lags
        cdef int64_t* starts = self.starts
        cdef int32_t* segments = self.segment
        cdef int k, task, mode, other, first, arc, target, segment
        cdef int64_t time
        cdef Fit fit, other_fit
        for k in range(self.count):
            task = order[k]
            mode, first = self.present[task], segment_at(&profile, segments[task], starts[task])
            fit = earliest_fit(&profile, 1, first, starts[task], self.demands + mode, modes[mode].work)
            if self.trying and (other := self._other_mode(task)) >= 0:
                other_fit = earliest_fit(
                    &profile, 1, first, starts[task], self.demands + other, modes[other].work
                )
                if self._switches(task, other, other_fit.end - fit.end):
                    mode, fit = other, other_fit
            segments[task] = segment = book(&profile, 1, fit, self.demands + mode)
            starts[task], self.ends[task] = fit.start, fit.end
            for arc in range(direction.first_successor[task], direction.first_successor[task + 1]):
                target, time = direction.successors[arc].task, fit.end + lags[direction.successors[arc].arc]
                segments[target] ^= (segments[target] ^ segment) & -<int>(time > starts[target])
                starts[target] = max(starts[target], time)
        self.profile.segments = profile.segments

    @cython.final
    cdef inline int _other_mode(self, int task) noexcept nogil:
        """One to try, or -1."""
        cdef uint64_t bits = next_bits(self.random)
        cdef int choice = self.network.own_choices[task]
        if <uint32_t>bits >= self.trying or not choice or has_dependents(&self.network, choice):
            return -1
        cdef int old = self.network.picks[choice]
        cdef int pick = scaled_below(<uint32_t>(bits >> 32), pick_count(&self.network, choice) - 1)
        return self.present[task] - old + pick + (pick >= old)

    @cython.final
    cdef inline bint _switches(self, int task, int mode, int64_t later) noexcept nogil:
        """To a mode that ends this much later, if that is better and its pick costs no more."""
        cdef Network* network = &self.network
        if later > 0 or (later == 0 and self.mode_loads[mode] > self.mode_loads[self.present[task]]):
            return False
        cdef int choice = self.network.own_choices[task], old = network.picks[choice]
        cdef Cost cost = network.totals.cost
        set_pick(network, choice, old + mode - self.present[task])
        if network.totals.cost.violation > cost.violation or network.totals.cost.objective > cost.objective:
            set_pick(network, choice, old)
            return False
        self.present[task] = mode
        return True

    @cython.final
    cdef inline void _place(self, int way, int task, int words) noexcept nogil:
        cdef int k, place, other, mode = self.present[task]
        cdef Timeline* timeline
        cdef Fit other_fit, fit = self._fit(way, task, mode, words)
        if self.trying and (other := self._other_mode(task)) >= 0:
            other_fit = self._fit(way, task, other, words)
            if self._switches(task, other, other_fit.end - fit.end):
                mode, fit = other, other_fit
        self.segment[task] = book(&self.profile, words, fit, self.demands + mode * words)
        self.starts[task], self.ends[task] = fit.start, fit.end
        for k in range(self.first_sequence_use[mode], self.first_sequence_use[mode + 1]):
            timeline = &self.timelines[self.sequence_uses[k].machine]
            place = timeline.count
            while timeline.bookings[place - 1].end > fit.start:
                timeline.bookings[place] = timeline.bookings[place - 1]
                place -= 1
            timeline.bookings[place] = Booking(fit.start, fit.end, &self.sequence_uses[k].family)
            timeline.count += 1

    @cython.final
    cdef inline Fit _fit(self, int way, int task, int number, int words) noexcept nogil:
        cdef const Mode* mode = &self.network.modes[number]
        cdef const uint64_t* demand = self.demands + number * words
        cdef int k, first = segment_at(&self.profile, self.segment[task], self.starts[task])
        cdef int64_t time = self.starts[task]
        cdef Fit fit
        while True:
            if max(mode.pause, mode.avoid) < 0:
                fit = earliest_fit(&self.profile, words, first, time, demand, mode.work)
            else:
                fit = earliest_open_fit(
                    &self.profile, words, first, time, demand, mode.work, &self.network.calendars,
                    mode.pause | way, mode.avoid | way,
                )
            time = fit.start
            for k in range(self.first_sequence_use[number], self.first_sequence_use[number + 1]):
                time = max(time, self._first_gap(way, &self.sequence_uses[k], fit))
            if time == fit.start:
                return fit
            first = segment_at(&self.profile, fit.segment, time)

    @cython.final
    cdef inline int64_t _first_gap(self, int way, const SequenceUse* use, Fit fit) noexcept nogil:
        """The fit's start if the machine has room there, and else a later time before which it has none.

        Where changeovers cost something the list decides the order, so the task goes after the last.
        """
        cdef const Timeline* timeline = &self.timelines[use.machine]
        cdef const Booking* last = timeline.bookings + timeline.count - 1
        cdef const Booking* before = last
        while before > timeline.bookings and before.end > fit.start and not use.family.cost_column:
            before -= 1
        cdef int64_t time = before.end + self._changeover(way, before.family, &use.family)
        if time > fit.start:
            return time if before == last else min(time, before[1].end)
        if before == last:
            return fit.start
        time = fit.end + self._changeover(way, &use.family, before[1].family)
        return fit.start if time <= before[1].start else before[1].end

    @cython.final
    cdef inline int64_t _changeover(self, int way, const Family* before, const Family* after) noexcept nogil:
        if before == NULL:
            return 0
        return changeover(&self.network, after, before) if way else changeover(&self.network, before, after)

    @cython.final
    cdef double setup_cost(self) noexcept nogil:
        """After a forward pass."""
        cdef const Booking* bookings
        cdef int k, machine
        cdef double cost = 0
        for machine in range(self.network.machines if self.network.changeover_costs != NULL else 0):
            bookings = self.timelines[machine].bookings
            for k in range(1, self.timelines[machine].count):
                cost += changeover_cost(&self.network, bookings[k - 1].family, bookings[k].family)
        return cost

    @cython.final
    cdef inline void _release_successors(self, const Direction* direction, int task) noexcept nogil:
        cdef const Successor* successor
        cdef int64_t time
        cdef int k
        for k in range(direction.first_successor[task], direction.first_successor[task + 1]):
            successor = &direction.successors[k]
            time = (self.ends if successor.from_end else self.starts)[task] + self.network.lags[successor.arc]
            if successor.to_end:
                time -= self.network.modes[self.present[successor.task]].work
            if time > self.starts[successor.task]:
                self.starts[successor.task] = time
                if time >= self.ends[task]:
                    self.segment[successor.task] = self.segment[task]

    @cython.final
    cdef void order_for(self, int way, const int32_t* last_order, int32_t* order) noexcept nogil:
        """After a pass the other way: the latest end first, by a counting sort on the segments."""
        cdef int k, segment = 0, before = self.count
        memset(self.counts, 0, self.profile.segments * sizeof(int32_t))
        for k in range(self.count):
            self.counts[self.segment[k]] += 1
        while before:
            before, self.counts[segment] = before - self.counts[segment], before
            segment = self.profile.following[segment]
        for k in range(self.count):
            segment = self.segment[last_order[k]]
            self.counts[segment] -= 1
            order[self.counts[segment]] = last_order[k]
        if self.has_overlaps:
            for k in range(self.count):
                self.keys[order[k]] = k
            self.sort_by_keys(way, order)

    @cython.final
    cdef void sort_by_keys(self, int way, int32_t* order) noexcept nogil:
        """As far as the arcs allow. `order` is some order of the tasks, or zeros."""
        cdef const Direction* direction = &self.directions[way]
        cdef int k, arc, task, target
        for k in range(self.count):  # tasks are numbered along their arcs
            task = self.count - 1 - k if way else k
            for arc in range(direction.first_successor[task], direction.first_successor[task + 1]):
                target = direction.successors[arc].task
                self.keys[target] = max(self.keys[target], self.keys[task] + way)
        sort(order, self.count, self.keys, self.keys)
