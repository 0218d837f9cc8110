"""A shop's schedule on its disjunctive graph: changing it, judging the change, and taking that back."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from mixanneal.kernel.anneal cimport Chain
from mixanneal.kernel.core cimport Place, below, clear_ring, link_run, next_bits, sort
from mixanneal.kernel.scheduling cimport ABSENT

# On independent machines, the makespan's place is taken by their excess over the best makespan less 1. That
# has a slope where several are critical. This is its weight, beside the rest for the machines' loads.
cdef double EXCESS_WEIGHT = 2 / 3.0

cdef enum:
    MOST_STEPS = 4  # of one move


ctypedef struct Step:  # of a move, with what it takes to undo it
    int32_t first
    int32_t last
    int32_t old_before
    int32_t old_pick


ctypedef struct ShopState:
    Cost cost           # of the terms but the makespan, the picks and the changeovers
    double energy
    double load_weight  # of a unit of work or changeover, wherever it is spent
    int64_t work        # of all tasks
    int64_t best_span   # the least makespan without a violation
    int64_t level       # beyond which machines are in excess
    int path_first      # a critical path fills `path` from here on


cdef class Shop(Sequencer):
    """`shop` is a heuristics.sequencing.shop.ShopLayout, which explains the fields."""

    cdef Graph graph
    cdef Pricing pricing
    cdef ShopState* state
    cdef int32_t* path
    cdef Step steps[MOST_STEPS]
    cdef int step_count

    cdef bint is_plain
    cdef bint is_independent
    cdef bint evens_out
    cdef int clock
    cdef double stretch
    cdef int first_term            # the first that is not the makespan
    cdef const int32_t* arc_links  # for each arc, its inward and its outward link, or -1
    cdef const int32_t* finals     # for each link to the makespan, its task and the link
    cdef int final_count
    cdef int64_t earliest          # of all starts
    cdef int64_t* keys

    def __init__(self, Chain chain not None, str name, dict layout, scope, shop):
        super().__init__(chain, name, layout, scope)
        cdef int ring, task, count = self.count, size = 2 * count + 1 + self.network.machines
        self.state = <ShopState*>self.buffers.block("state", sizeof(ShopState))
        self.path = self.buffers.ints("path", count)
        self.keys = self.tables.longs("keys", 2 * count)
        self.is_plain, self.is_independent = shop.is_plain, shop.is_independent
        self.evens_out = shop.evens_out
        self.clock, self.stretch, self.earliest = layout["clock"], layout["stretch"], shop.earliest
        self.first_term = self.weight > 0
        self.arc_links = <int32_t*>self.table("arc links", shop.arc_links)
        self.finals = <int32_t*>self.table("finals", shop.finals)
        self.final_count = len(shop.finals)
        self.pricing.next_term = <int32_t*>self.table("next term", shop.next_term)

        cdef Graph* graph = &self.graph
        graph.count, graph.network = count, &self.network
        graph.sums = <Sums*>self.buffers.block("sums", sizeof(Sums))
        graph.nodes = <Node*>self.buffers.block("nodes", size * sizeof(Node))
        graph.places = <Place*>self.buffers.block("places", size * sizeof(Place))
        graph.details = <Detail*>self.buffers.block("details", size * sizeof(Detail))
        graph.order = self.buffers.ints("order", count)
        graph.inward = <Link*>self.buffers.copy_of("inward", shop.inward.view("int64"), "int64")
        graph.outward = <Link*>self.buffers.copy_of("outward", shop.outward.view("int64"), "int64")
        graph.scratch = self.tables.ints("scratch", 2 * count + 1)
        graph.costly = self.tables.ints("costly", count)
        graph.has_setups, graph.has_terms = shop.has_setups, self.network.terms > self.first_term
        graph.first, graph.end, graph.first_stale, graph.last_stale = 0, count, count, -1
        cdef const int32_t* first_terms = <int32_t*>self.table("first terms", shop.first_term)
        for task in range(count):
            graph.details[task].term = first_terms[task]
        for ring in range(count + 1, size):
            graph.nodes[ring].end = graph.nodes[ring].rest = ABSENT
            if ring - count - 1 < self.network.machines:
                graph.nodes[ring].end = self.network.ready[ring - count - 1]
                graph.details[ring].family = self.network.initial[ring - count - 1]

    cdef void adopt(self) noexcept nogil:
        cdef Graph* graph = &self.graph
        cdef int64_t* starts = self.keys
        cdef int64_t* ends = self.keys + self.count
        cdef const Link* link
        cdef int task, ring, place
        self.adopt_picks()
        for ring in range(self.count + 1, 2 * self.count + 1 + self.network.machines):
            clear_ring(graph.places, ring)
        for task in range(self.count):
            self._take_mode(task)
            starts[task] = self.best_start(task)
            ends[task] = starts[task] + graph.nodes[task].work
            # Tasks are numbered along their arcs, so keys that never fall along one sort topologically.
            link = &graph.inward[task]
            while True:
                if link.other < self.count and starts[link.other] >= starts[task]:
                    starts[task], ends[task] = starts[link.other], max(ends[task], ends[link.other])
                if not link.more:
                    break
                link = &graph.inward[link.more]
        for place in range(self.network.arc_count):
            self._update_links(place)
        memset(graph.order, 0, self.count * sizeof(int32_t))
        sort(graph.order, self.count, starts, ends)
        for place in range(self.count):
            task = graph.order[place]
            graph.nodes[task].position = place
            ring = self.ring_of(task, &self.network.modes[mode_of(&self.network, task)])
            link_run(graph.places, task, task, graph.places[ring].before)
            update_setup(graph, task)
        graph.first_stale, graph.last_stale = 0, self.count - 1
        self.settle()

    @cython.final
    cdef inline int ring_of(self, int task, const Mode* mode) noexcept nogil:
        """A task that needs no machine has a ring to itself."""
        return self.count + 1 + (mode.machine if mode.machine >= 0 else self.network.machines + task)

    @cython.final
    cdef inline bint move(self, int first, int last, int before, int pick) noexcept nogil:
        """One step of a move. A `pick` from 0 on is the new one of a single task's own choice."""
        cdef Step step = Step(first, last, self.graph.places[first].before, -1)
        if not move_after(&self.graph, first, last, before):
            return False
        if pick >= 0:
            step.old_pick = self.network.picks[self.network.own_choices[first]]
            self.choose(first, pick)
        self.steps[self.step_count] = step
        self.step_count += 1
        return True

    @cython.final
    cdef void undo(self) noexcept nogil:
        cdef const Step* step
        while self.step_count:
            self.step_count -= 1
            step = &self.steps[self.step_count]
            move_after(&self.graph, step.first, step.last, step.old_before)
            if step.old_pick >= 0:
                self.choose(step.first, step.old_pick)

    @cython.final
    cdef void choose(self, int task, int pick) noexcept nogil:
        """The task stays where it is. The times are left as they were, and are not marked as stale."""
        cdef const Network* network = &self.network
        cdef int k, choice = self.network.own_choices[task]
        set_pick(&self.network, choice, pick)
        self._take_mode(task)
        if self.graph.has_setups:
            update_setup(&self.graph, task)
            update_setup(&self.graph, self.graph.places[task].after)
        for k in range(network.first_dependent[choice], network.first_dependent[choice + 1]):
            if network.dependents[k] < network.arc_count:
                self._update_links(network.dependents[k])

    @cython.final
    cdef inline void _take_mode(self, int task) noexcept nogil:
        cdef const Mode* mode = &self.network.modes[mode_of(&self.network, task)]
        cdef Detail* detail = &self.graph.details[task]
        self.state.work += mode.work - self.graph.nodes[task].work
        self.graph.nodes[task].work = mode.work
        detail.family, detail.pause, detail.avoid = mode.family, mode.pause, mode.avoid

    @cython.final
    cdef void _update_links(self, int number) noexcept nogil:
        cdef const Arc* arc = &self.network.arcs[number]
        cdef Graph* graph = &self.graph
        cdef int64_t lag = self.network.lags[number] - (0 if arc.from_end else graph.nodes[arc.source].work)
        cdef int inward = self.arc_links[2 * number], outward = self.arc_links[2 * number + 1]
        if inward >= 0:
            graph.inward[inward].lag = lag
            graph.first_stale = min(graph.first_stale, graph.nodes[arc.target].position)
        if outward >= 0:
            graph.outward[outward].lag = lag
            graph.last_stale = max(graph.last_stale, graph.nodes[arc.source].position)

    @cython.final
    cdef inline bint keeps(self, double threshold) noexcept nogil:
        """Ends a move. In a plain shop the estimate has decided, and elsewhere the exact times do."""
        cdef Graph* graph = &self.graph
        cdef int64_t span = graph.sums.span
        cdef int first_stale = graph.first_stale
        update_heads(graph)
        if self.is_plain:
            self.step_count = 0
            self._update_rest()
            return True
        self.last_critical()
        cdef Cost cost = self._cost()
        cdef double energy = self._energy(cost)
        if energy - self.state.energy > threshold:
            self.undo()
            graph.first_stale, graph.sums.span = min(graph.first_stale, first_stale), span
            update_heads(graph)
            graph.last_stale = -1
            return False
        self.step_count, self.state.cost, self.state.energy = 0, cost, energy
        if graph.sums.span != span and self.network.has_calendars:
            graph.last_stale = self.count - 1
        self._update_rest()
        self._record()
        return True

    @cython.final
    cdef void settle(self) noexcept nogil:
        """Opens the window wide, brings everything up to date, and keeps a new best."""
        cdef Graph* graph = &self.graph
        self.step_count, self.pricing.penalty = 0, self.records.penalty
        widen(graph)
        update_heads(graph)
        self.last_critical()
        if self.network.has_calendars:
            graph.last_stale = self.count - 1
        self._update_rest()
        self.state.cost = self._cost()
        self._record()
        self.state.level = min(self.state.best_span, graph.sums.span) - 1
        self.state.energy = self._energy(self.state.cost)

    @cython.final
    cdef inline void _update_rest(self) noexcept nogil:
        update_tails(&self.graph)
        if self.graph.has_terms or self.is_independent:
            update_slopes(&self.graph, &self.pricing, self.first_term, 1e-9 * self.unit / self.typical)

    @cython.final
    cdef inline Cost _cost(self) noexcept nogil:
        cdef Cost cost = cost_of(&self.network, times_of(&self.graph), self.first_term)
        cost.objective += self.graph.sums.setup_cost
        return cost

    @cython.final
    cdef inline void _record(self) noexcept nogil:
        cdef Cost cost = self.state.cost
        if self.first_term:
            cost.objective += term_value(&self.network, 0, term_time(&self.network, times_of(&self.graph), 0))
        if cost.violation == 0:
            self.state.best_span = min(self.state.best_span, self.graph.sums.span)
        self.record(cost, times_of(&self.graph))

    @cython.final
    cdef double _energy(self, Cost cost) noexcept nogil:
        cdef const Graph* graph = &self.graph
        cdef const Node* last
        cdef int ring
        cdef double span = 0
        if self.evens_out:
            for ring in range(self.count + 1, self.count + 1 + self.network.machines):
                last = &graph.nodes[graph.places[ring].before]
                span += self.excess(last.end + last.job_tail)
        elif self.weight:
            span = self.elapsed(self.earliest, max(self.earliest, graph.sums.span))
        return (
            self.weight * span + cost.objective + self.pricing.penalty * cost.violation
            + self.state.load_weight * (self.state.work + graph.sums.setups)
        )

    @cython.final
    cdef inline double elapsed(self, int64_t begin, int64_t end) noexcept nogil:
        """Breaks that all tasks share are spread evenly, so that a night is no cliff in the energy."""
        if self.clock < 0:
            return end - begin
        cdef const Calendars* calendars = &self.network.calendars
        begin, end = open_time(calendars, self.clock, begin), open_time(calendars, self.clock, end)
        return self.stretch * (end - begin)

    @cython.final
    cdef inline double excess(self, int64_t span) noexcept nogil:
        return EXCESS_WEIGHT * self.elapsed(self.state.level, span) if span > self.state.level else 0

    @cython.final
    cdef inline int last_critical(self) noexcept nogil:
        """Finds the longest path through the window, and returns a task at which it leaves."""
        cdef const Graph* graph = &self.graph
        cdef const Node* nodes = graph.nodes
        cdef int k, task = 0, each, turn = below(self.random, self.final_count)
        cdef int64_t length, span = 3 * ABSENT
        if graph.end == self.count and graph.first == 0:
            for k in range(self.final_count):
                each = self.finals[2 * k]
                length = max(ABSENT, nodes[each].end + graph.outward[self.finals[2 * k + 1]].lag)
                length = 2 * length + (k <= turn)  # ties are broken at random
                task, span = each if length >= span else task, max(span, length)
            graph.sums.span = span >> 1
            return task
        for k in range(graph.first, graph.end):
            each = graph.order[k]
            length = nodes[each].start + nodes[each].rest
            task, span = each if length >= span else task, max(span, length)
        graph.sums.span = span
        return task

    @cython.final
    cdef void trace_path(self) noexcept nogil:
        cdef const Graph* graph = &self.graph
        cdef const Node* nodes = graph.nodes
        cdef const Link* link
        cdef int task = self.last_critical(), first = self.count
        cdef int64_t free
        cdef uint64_t bits = next_bits(self.random)
        while task < self.count and nodes[task].position >= graph.first:
            first -= 1
            self.path[first] = task
            free = nodes[graph.places[task].before].end + nodes[task].setup
            bits = bits >> 1 | bits << 63
            if free + <int64_t>(bits & 1) > nodes[task].job_head:
                task = graph.places[task].before
                continue
            link = &graph.inward[task]
            while nodes[link.other].end + link.lag < nodes[task].job_head:
                link = &graph.inward[link.more]
            task = link.other
        self.state.path_first = first
