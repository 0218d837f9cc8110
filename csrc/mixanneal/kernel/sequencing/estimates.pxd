# What a move on the disjunctive graph would cost, without making it.
#
# A walk follows a machine through the stretch that the move changes, and derives times there from heads that
# it takes as fixed. The makespan follows from the tails (Balas and Vazacopoulos, 1998). Ours treats the other
# terms likewise: those of the walked tasks are evaluated, and those of later tasks follow from slopes, which
# are propagated back along the critical arcs. For convex costs that errs on the low side.

from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.scheduling cimport ABSENT


ctypedef struct Walk:
    int64_t time          # at which the machine is free
    const Family* family  # that it is set up for
    int64_t longest       # path through the tasks so far
    int64_t peak          # the time at which that path leaves the walk
    int64_t load          # the change in work and changeovers
    double rise           # in all costs but the makespan's


ctypedef struct Pricing:
    const int32_t* next_term  # of the same task, or -1
    double penalty


cdef inline double own_cost(
    const Graph* graph, const Pricing* pricing, int term, int64_t start, int64_t end
) noexcept nogil:
    cdef const Network* network = graph.network
    cdef double value, cost = 0
    cdef int arc
    while term >= 0:
        arc = network.first_member[term]
        value = term_value(network, term, (end if network.arcs[arc].from_end else start) + network.lags[arc])
        cost += value if term < network.first_hard else pricing.penalty * value
        term = pricing.next_term[term]
    return cost


cdef inline Walk walk_from(const Graph* graph, int before) noexcept nogil:
    return Walk(graph.nodes[before].end, &graph.details[before].family, 2 * ABSENT, 0, 0, 0)


cdef inline void change_over(
    const Graph* graph, Walk* walk, const Node* node, const Detail* detail
) noexcept nogil:
    """To a node that has had another predecessor until now."""
    cdef int64_t setup
    if graph.has_setups:
        setup = changeover(graph.network, walk.family, &detail.family)
        walk.time += setup
        walk.load += setup - node.setup
        if graph.network.changeover_costs != NULL:
            walk.rise += changeover_cost(graph.network, walk.family, &detail.family) - detail.setup_cost


cdef inline void note_path(Walk* walk, int64_t tail) noexcept nogil:
    walk.peak = walk.time if walk.time + tail > walk.longest else walk.peak
    walk.longest = max(walk.longest, walk.time + tail)


cdef inline void visit(
    const Graph* graph, const Pricing* pricing, Walk* walk, const Node* node, const Detail* detail
) noexcept nogil:
    cdef Stretch stretch
    stretch.start = max(walk.time, node.job_head)
    stretch.end = stretch.start + node.work
    if graph.network.has_calendars:
        stretch = first_stretch(
            &graph.network.calendars, detail.pause, detail.avoid, node.work, stretch.start
        )
    walk.time, walk.family = stretch.end, &detail.family
    note_path(walk, node.job_tail)
    if graph.has_terms:
        walk.rise += detail.job_slope * (stretch.end - node.end) - detail.own_cost
        walk.rise += own_cost(graph, pricing, detail.term, stretch.start, stretch.end)


cdef inline void visit_run(
    const Graph* graph, const Pricing* pricing, Walk* walk, int task, int last
) noexcept nogil:
    change_over(graph, walk, &graph.nodes[task], &graph.details[task])
    while True:
        visit(graph, pricing, walk, &graph.nodes[task], &graph.details[task])
        if task == last:
            return
        task = graph.places[task].after
        walk.time += graph.nodes[task].setup


cdef inline void shift_run(const Graph* graph, Walk* walk, int first, int last) noexcept nogil:
    """Like `visit_run` in constant time, on the low side. The run lies within a block, without calendars."""
    cdef const Detail* details = graph.details
    cdef int after = graph.places[last].after
    change_over(graph, walk, &graph.nodes[first], &details[first])
    cdef int64_t shift = max(walk.time, graph.nodes[first].job_head) - graph.nodes[first].start
    walk.time, walk.family = graph.nodes[last].end + shift, &details[last].family
    note_path(walk, graph.nodes[last].job_tail)
    walk.rise += shift * (details[first].slope - (details[after].slope if details[last].block != last else 0))


cdef inline void end_walk(const Graph* graph, Walk* walk, int after) noexcept nogil:
    cdef const Node* node = &graph.nodes[after]
    change_over(graph, walk, node, &graph.details[after])
    note_path(walk, node.rest)
    if graph.has_terms:
        walk.rise += graph.details[after].slope * (max(walk.time, node.job_head) - node.start)


cdef inline void update_slopes(
    Graph* graph, const Pricing* pricing, int first_term, double hint
) noexcept nogil:
    """Also finds the blocks. A term that costs something and is level there gets the slope `hint`."""
    cdef const Network* network = graph.network
    cdef const Node* nodes = graph.nodes
    cdef Detail* details = graph.details
    cdef Times times = times_of(graph)
    cdef const Piece* piece
    cdef const Link* link
    cdef int place, task, term, arc, after
    cdef int64_t time
    cdef double slope
    for task in range(graph.count + 1):
        details[task].job_slope = details[task].slope = details[task].own_cost = 0
    for term in range(first_term, network.terms):
        time, arc = term_time(network, times, term), network.first_member[term]
        piece = piece_at(network, term, time)
        slope = piece.slope if time > piece.begin else 0
        if slope == 0 and piece.value > network.pieces[network.curves[term]].value:
            slope = hint
        slope *= 1 if term < network.first_hard else pricing.penalty
        if arc + 1 == network.first_member[term + 1]:
            details[network.arcs[arc].source].slope += slope
            continue
        while time_after(network, times, arc) < time:
            arc += 1
        details[network.arcs[arc].source].job_slope += slope

    graph.costly_count = 0
    for place in reversed(range(graph.count)):
        task = graph.order[place]
        after = graph.places[task].after
        term = details[task].term
        details[task].own_cost = own_cost(graph, pricing, term, nodes[task].start, nodes[task].end)
        slope = details[task].slope + details[task].job_slope
        details[task].block = task
        if after < graph.count and waits_for_machine(graph, after):
            slope += details[after].slope
            details[task].block = details[after].block
        details[task].slope, graph.costly[graph.costly_count] = slope, task
        graph.costly_count += slope > 0
        if slope > 0 and not waits_for_machine(graph, task):
            link = &graph.inward[task]
            while nodes[link.other].end + link.lag < nodes[task].job_head:
                link = &graph.inward[link.more]
            details[link.other].job_slope += slope


cdef inline bint waits_for_machine(const Graph* graph, int task) noexcept nogil:
    return graph.nodes[graph.places[task].before].end + graph.nodes[task].setup >= graph.nodes[task].job_head


cdef inline Times times_of(const Graph* graph) noexcept nogil:
    return Times(&graph.nodes[0].start, &graph.nodes[0].end, sizeof(Node) // sizeof(int64_t))
