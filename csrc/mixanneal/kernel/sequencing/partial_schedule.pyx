"""A schedule on a temporal network, from which tasks are taken out and into which they are put again."""

cimport cython
from libc.stdint cimport INT64_MAX, int32_t, int64_t

from mixanneal.kernel.anneal cimport Chain
from mixanneal.kernel.core cimport Place, clear_ring, link_run, sort, unlink_run
from mixanneal.kernel.scheduling cimport ABSENT

cdef enum:
    TRAIL_PER_EVENT = 48  # more let long chains of lags come to rest, and let a cycle run for longer
    LEAST_TRAIL = 2000

cdef int64_t UNLIMITED = 2**60


cdef class PartialSchedule(Sequencer):
    """`events` is a heuristics.sequencing.events.EventLayout.

    A task that is out keeps its arcs. Its own choice is open: it has the least work and lags of its picks.
    """

    cdef TemporalNetwork net
    cdef int32_t* is_out
    cdef int64_t* lags
    cdef int32_t* by_time  # the events, in about the order of their heads

    cdef const Mode* open_modes
    cdef const int64_t* least_lags
    cdef const int32_t* owners  # per choice, the task whose own it is, or time 0
    cdef const double* least_pick_costs
    cdef const int64_t* event_releases
    cdef int64_t* starts
    cdef int64_t* ends
    cdef int64_t* keys
    cdef int first_term
    cdef bint has_other_costs  # than a makespan's

    def __init__(self, Chain chain not None, str name, dict layout, scope, events):
        super().__init__(chain, name, layout, scope)
        cdef TemporalNetwork* net = &self.net
        cdef int count = self.count, size = len(events.releases)
        net.network, net.size = &self.network, size
        net.events = <Event*>self.buffers.block("events", (size + 1) * sizeof(Event))
        net.places = <Place*>self.buffers.block("places", (count + 1 + self.network.machines) * sizeof(Place))
        net.anchors = <Anchors*>self.table("anchors", events.anchors)
        net.first_out = <int32_t*>self.table("first out", events.first_out)
        net.edges_out = <Edge*>self.table("edges out", events.edges_out)
        net.first_in = <int32_t*>self.table("first in", events.first_in)
        net.edges_in = <Edge*>self.table("edges in", events.edges_in)
        net.first_anchored = <int32_t*>self.table("first anchored", events.first_anchored)
        net.anchored = <int32_t*>self.table("anchored", events.anchored)
        net.modes = <const Mode**>self.tables.block("present modes", count * sizeof(Mode*))
        net.lags = self.lags = <int64_t*>self.table("present lags", events.least_lags)
        net.queue_mask = (1 << len(events.first_out).bit_length()) - 1
        net.queue = self.tables.ints("queue", net.queue_mask + 1)
        net.trail_room = TRAIL_PER_EVENT * size + 4 * len(events.edges_out) + LEAST_TRAIL
        net.trail = <Undo*>self.tables.block("trail", net.trail_room * sizeof(Undo))
        net.postponed = self.tables.ints("postponed", net.trail_room)
        net.first_wait = self.buffers.longs("first wait", count + 2)
        net.guard, net.guard_count = -1, 1

        self.is_out = self.buffers.ints("is out", count + 1)
        self.by_time = self.buffers.ints("by time", size)
        self.open_modes = <Mode*>self.table("open modes", events.open_modes)
        self.least_lags = <int64_t*>self.table("least lags", events.least_lags)
        self.owners = <int32_t*>self.table("owners", events.owners)
        self.least_pick_costs = <double*>self.table("least pick costs", events.least_pick_costs)
        self.event_releases = <int64_t*>self.table("event releases", events.releases)
        self.starts, self.ends = self.tables.longs("starts", count + 1), self.tables.longs("ends", count + 1)
        self.keys = self.tables.longs("keys", size)
        self.first_term, self.has_other_costs = self.weight > 0, events.has_other_costs

    @cython.final
    cdef void take_all_out(self) noexcept nogil:
        cdef int node
        for node in range(self.count):
            self.net.places[node], self.is_out[node] = Place(self.count, self.count, -1), True
        for node in range(self.count + 1, self.count + 1 + self.network.machines):
            clear_ring(self.net.places, node)

    @cython.final
    cdef inline void take_out(self, int task) noexcept nogil:
        if self.net.places[task].owner >= 0:
            unlink_run(self.net.places, task, task)
        self.net.places[task], self.is_out[task] = Place(self.count, self.count, -1), True

    @cython.final
    cdef inline bint _is_open(self, const Lookup* lookup) noexcept nogil:
        cdef int slot
        for slot in range(SLOTS):
            if self.is_out[self.owners[lookup.choice[slot]]]:
                return True
        return False

    @cython.final
    cdef inline void read_mode(self, int task) noexcept nogil:
        """With the lags that depend on its own choice."""
        cdef const Network* network = &self.network
        cdef int k, choice = self.network.own_choices[task]
        cdef bint is_open = choice and self.is_out[task]
        self.net.modes[task] = &self.open_modes[task] if is_open else &network.modes[mode_of(network, task)]
        for k in range(network.first_dependent[choice], network.first_dependent[choice + 1]):
            if network.dependents[k] < network.arc_count:
                self._read_lag(network.dependents[k])

    @cython.final
    cdef inline void _read_lag(self, int arc) noexcept nogil:
        cdef bint is_open = self._is_open(&self.network.arc_lags[arc])
        self.lags[arc] = self.least_lags[arc] if is_open else self.network.lags[arc]

    @cython.final
    cdef void read_modes(self) noexcept nogil:
        """The present modes and lags are not saved, so a step begins with this."""
        cdef const Network* network = &self.network
        cdef int k
        for k in range(self.count):
            self.read_mode(k)
        for k in range(network.first_dependent[network.choices]):
            if network.dependents[k] < network.arc_count:
                self._read_lag(network.dependents[k])

    @cython.final
    cdef bint derive_heads(self) noexcept nogil:
        """From nothing. False if there is no such schedule."""
        cdef TemporalNetwork* net = &self.net
        cdef int k, first, ring
        cdef bint holds = True
        net.now, net.limit = Mark(0, 0, INT64_MAX, ABSENT), UNLIMITED
        for k in range(net.size):
            net.events[k] = Event(self.event_releases[k], 0, 0, False)
        enqueue(net, net.size)
        for k in range(net.size):
            enqueue(net, self.by_time[k])
        for ring in range(self.count + 1, self.count + 1 + self.network.machines):
            if (first := net.places[ring].after) != ring:
                holds &= delay_start(net, first, free_after(net, ring, &net.modes[first].family))
        holds = holds and delay_waiting(net, self.count, 0) and propagate(net)
        clear_queue(net)
        return holds

    @cython.final
    cdef void sort_events(self) noexcept nogil:
        cdef int k
        for k in range(self.net.size):
            self.keys[k] = self.net.events[k].head
        sort(self.by_time, self.net.size, self.keys, self.keys)

    @cython.final
    cdef int64_t derive_tails(self) noexcept nogil:
        """Returns the makespan."""
        cdef TemporalNetwork* net = &self.net
        cdef const Network* network = &self.network
        cdef const Anchors* anchors
        cdef int k, arc
        cdef int64_t span = ABSENT
        for k in range(net.size):
            net.events[k].tail, net.events[k].settled = ABSENT, net.events[k].head
        if not self.first_term:
            return span
        for k in reversed(range(net.size)):
            enqueue(net, self.by_time[k])
        for arc in range(network.first_member[0], network.first_member[1]):
            if network.arcs[arc].source < self.count:
                anchors = &net.anchors[network.arcs[arc].source]
                if network.arcs[arc].from_end:
                    lengthen(net, anchors.end, anchors.end_offset + self.lags[arc])
                else:
                    lengthen(net, anchors.start, anchors.start_offset + self.lags[arc])
        propagate_tails(net)
        for k in range(net.size):
            span = max(span, net.events[k].head + net.events[k].tail)
        return span

    @cython.final
    cdef inline int64_t _term_time(self, int term) noexcept nogil:
        cdef const Arc* arc
        cdef int k
        cdef int64_t time, latest = ABSENT
        for k in range(self.network.first_member[term], self.network.first_member[term + 1]):
            arc, time = &self.network.arcs[k], 0
            if arc.source < self.count:
                time = end_time(&self.net, arc.source) if arc.from_end else start_time(&self.net, arc.source)
            latest = max(latest, time + self.lags[k])
        return latest

    @cython.final
    cdef double terms_energy(self) noexcept nogil:
        """Of the terms but the makespan. One whose curve is still open counts for nothing."""
        cdef const Network* network = &self.network
        cdef double energy = 0
        cdef int term
        for term in range(self.first_term, network.terms):
            if network.choices == 1 or not self._is_open(&network.term_curves[term]):
                energy += term_value(network, term, self._term_time(term)) * (
                    1 if term < network.first_hard else self.records.penalty
                )
        self.net.work += network.terms
        return energy

    @cython.final
    cdef double setup_cost(self) noexcept nogil:
        cdef const Family* before
        cdef double cost = 0
        cdef int task
        for task in range(self.count if self.network.changeover_costs != NULL else 0):
            if self.net.places[task].owner >= 0:
                before = family_of(&self.net, self.net.places[task].before)
                cost += changeover_cost(&self.network, before, &self.net.modes[task].family)
        return cost

    @cython.final
    cdef Cost recorded(self) noexcept nogil:
        """The cost of the whole schedule, which is kept if it is the best."""
        cdef Times times = Times(self.starts, self.ends, 1)
        cdef int task
        for task in range(self.count):
            self.starts[task], self.ends[task] = start_time(&self.net, task), end_time(&self.net, task)
        cdef Cost cost = cost_of(&self.network, times, 0)
        cost.objective += self.setup_cost()
        self.record(cost, times)
        return cost

    @cython.final
    cdef bint put(self, int task, int pick, int before) noexcept nogil:
        """Gives a task a pick and a place, and propagates that. Whatever it returns, `lift` undoes it."""
        cdef TemporalNetwork* net = &self.net
        cdef const Network* network = &self.network
        cdef const Anchors* anchors = &net.anchors[task]
        cdef int k, arc, after, choice = self.network.own_choices[task]
        self.is_out[task] = False
        if choice:
            set_pick(&self.network, choice, pick)
            self.read_mode(task)
            enqueue(net, anchors.start)
            enqueue(net, anchors.end)
            for k in range(network.first_dependent[choice], network.first_dependent[choice + 1]):
                if (arc := network.dependents[k]) < network.precedences:
                    enqueue(net, self._source_event(arc))
                elif self.first_term and arc < network.first_member[1]:
                    net.now.longest = max(net.now.longest, self._term_time(0))
        if before < 0:
            return propagate(net)
        cdef int64_t horizon = net.events[net.anchors[before].end].settled if before < self.count else ABSENT
        if not propagate_to(net, horizon):
            return False

        # The arcs into the task and out of it are added one at a time, so that each can show its own cycle.
        cdef const Family* family = &net.modes[task].family
        after = net.places[before].after
        link_run(net.places, task, task, before)
        net.places[task].after = self.count
        cdef bint holds = guarded_start(net, task, free_after(net, before, family), before)
        net.places[task].after = after
        if not holds or after >= self.count:
            return holds
        cdef int64_t tail = tail_before(net, family, after) + anchors.end_offset
        if tail > net.events[anchors.end].tail and not trailed(net, &net.events[anchors.end].tail, tail):
            return False
        net.now.longest = max(net.now.longest, net.events[anchors.end].head + tail)
        return guarded_start(net, after, free_after(net, task, &net.modes[after].family), task)

    @cython.final
    cdef inline int _source_event(self, int arc) noexcept nogil:
        cdef int source = self.network.arcs[arc].source
        if source == self.count:
            return self.net.size
        cdef const Anchors* anchors = &self.net.anchors[source]
        return anchors.end if self.network.arcs[arc].from_end else anchors.start

    @cython.final
    cdef inline void lift(self, int task, Mark mark) noexcept nogil:
        backtrack(&self.net, mark)
        self.take_out(task)
        self.read_mode(task)
