# The disjunctive graph of a shop (Roy and Sussmann 1964), with the heads and tails of its longest paths.
#
# Nodes are the tasks, then one that is the source of releases and the target of deliveries, then the rings of
# the machines. A changeover is the length of an arc, and a calendar makes a task's length depend on its head.
#
# Ours can confine moves to a window of a topological order. The paths that lead to the window and from it
# then keep their lengths, so a move costs a pass over the window alone, however large the shop is.

from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.core cimport Place, link_run, unlink_run


ctypedef struct Node:
    int64_t start
    int64_t end
    int64_t rest      # the makespan less its latest start: without calendars, the longest path from its start
    int64_t job_head  # its earliest start through job predecessors alone
    int64_t job_tail  # its tail through job successors alone
    int64_t work
    int64_t setup     # the changeover from its machine predecessor
    int32_t position  # in a topological order
    int32_t marked    # scratch for `restore_order`


# What the estimates need of a node beyond a plain job shop.
ctypedef struct Detail:
    Family family
    int32_t pause
    int32_t avoid
    int32_t term        # the first of the terms that have no other member, or -1
    int32_t block       # the last of the tasks that follow it on its machine without a wait
    double own_cost     # of those terms
    double setup_cost   # of the changeover from its machine predecessor
    double job_slope    # how fast the cost of other terms grows with its end, through job successors alone
    double slope        # and that of all terms, by all ways. Both leave the makespan out.


ctypedef struct Link:  # a precedence arc. A task's first is at its own index, and most have no other
    int64_t lag
    int32_t other
    int32_t more  # the index of the task's next arc, or 0


ctypedef struct Sums:
    int64_t span    # the makespan; where none counts, the last end
    int64_t setups  # the time of all changeovers
    double setup_cost


ctypedef struct Graph:
    int count
    Node* nodes
    Place* places
    Detail* details
    int32_t* order
    Link* inward
    Link* outward
    int32_t* scratch
    int32_t* costly  # the tasks that have a slope
    int costly_count
    Network* network
    bint has_setups  # in time or in cost
    bint has_terms   # besides the makespan
    Sums* sums
    int first        # the window's first position, and the one after its last
    int end
    int first_stale  # the first position in it whose `end` may be wrong
    int last_stale   # and the last whose `rest` may be


cdef inline int64_t job_head_of(const Graph* graph, int task) noexcept nogil:
    cdef const Link* link = &graph.inward[task]
    cdef int64_t longest = graph.nodes[link.other].end + link.lag
    while link.more:
        link = &graph.inward[link.more]
        longest = max(longest, graph.nodes[link.other].end + link.lag)
    return longest


cdef inline int64_t job_tail_of(const Graph* graph, int task) noexcept nogil:
    cdef const Link* link = &graph.outward[task]
    cdef int64_t longest = graph.nodes[link.other].rest + link.lag
    while link.more:
        link = &graph.outward[link.more]
        longest = max(longest, graph.nodes[link.other].rest + link.lag)
    return longest


cdef inline void update_heads(Graph* shared) noexcept nogil:
    """From the first change to the end of the window."""
    cdef Graph graph = shared[0]
    cdef const Calendars* calendars = &graph.network.calendars if graph.network.has_calendars else NULL
    cdef Node* node
    cdef Stretch stretch
    cdef int place, task
    for place in range(graph.first_stale, graph.end):
        task = graph.order[place]
        node = &graph.nodes[task]
        node.job_head = job_head_of(&graph, task)
        stretch.start = max(node.job_head, graph.nodes[graph.places[task].before].end + node.setup)
        stretch.end = stretch.start + node.work
        if calendars != NULL:
            stretch = first_stretch(
                calendars, graph.details[task].pause, graph.details[task].avoid, node.work, stretch.start
            )
        node.start, node.end = stretch.start, stretch.end
    shared.first_stale = graph.count


cdef inline void update_tails(Graph* shared) noexcept nogil:
    """From the last change back. With calendars they count from `span`, so all are stale if that changes."""
    cdef Graph graph = shared[0]
    cdef const Calendars* calendars = &graph.network.calendars if graph.network.has_calendars else NULL
    cdef Node* node
    cdef const Node* after
    cdef int64_t tail
    cdef int place, task
    for place in reversed(range(graph.first, graph.last_stale + 1)):
        task = graph.order[place]
        node, after = &graph.nodes[task], &graph.nodes[graph.places[task].after]
        node.job_tail = job_tail_of(&graph, task)
        tail = max(node.job_tail, after.rest + after.setup)
        if calendars == NULL:
            node.rest = tail + node.work
        else:
            node.rest = graph.sums.span + first_stretch(
                calendars, mirrored(graph.details[task].pause), mirrored(graph.details[task].avoid),
                node.work, tail - graph.sums.span,
            ).end
    shared.last_stale = -1


cdef inline void widen(Graph* graph) noexcept nogil:
    """Make the whole order the window. An update must follow."""
    graph.first_stale = min(graph.first_stale, graph.end)
    graph.last_stale = max(graph.last_stale, graph.first - 1)
    graph.first, graph.end = 0, graph.count


cdef inline void sort_by_time(Graph* graph) noexcept nogil:
    """So that a window is a stretch of time. A stable sort keeps the order topological."""
    cdef Node* nodes = graph.nodes
    cdef int place, k, task, other
    for place in range(graph.count):
        task, k = graph.order[place], place
        while k:
            other = graph.order[k - 1]
            if nodes[other].start <= nodes[task].start:
                break
            graph.order[k], nodes[other].position = other, k
            k -= 1
        graph.order[k], nodes[task].position = task, k


cdef inline void update_setup(Graph* graph, int node) noexcept nogil:
    """After a node, or the one before it, has changed."""
    cdef Detail* detail = &graph.details[node]
    cdef const Family* before = &graph.details[graph.places[node].before].family
    cdef int64_t setup = changeover(graph.network, before, &detail.family)
    graph.sums.setups += setup - graph.nodes[node].setup
    graph.nodes[node].setup = setup
    if graph.network.changeover_costs != NULL:
        graph.sums.setup_cost -= detail.setup_cost
        detail.setup_cost = changeover_cost(graph.network, before, &detail.family)
        graph.sums.setup_cost += detail.setup_cost


cdef inline bint restore_order(Graph* graph, int task, int other, int step) noexcept nogil:
    """Move a task and all that depend on it past another in the order. False if that is one of them."""
    cdef Node* nodes = graph.nodes
    cdef const Place* places = graph.places
    cdef const Link* links = graph.inward if step > 0 else graph.outward
    cdef const Link* link
    cdef int32_t* carried = graph.scratch
    cdef int32_t* left = graph.scratch + graph.count
    cdef int k, each, marked = 0, carried_count = 1, left_count = 0, place = nodes[task].position
    nodes[task].marked, carried[0] = 1, task
    for k in range(1, step * (nodes[other].position - place) + 1):
        each = graph.order[place + step * k]
        link = &links[each]
        marked = nodes[places[each].before if step > 0 else places[each].after].marked
        marked |= nodes[link.other].marked
        while link.more:
            link = &links[link.more]
            marked |= nodes[link.other].marked
        nodes[each].marked = marked
        carried[carried_count] = left[left_count] = each
        carried_count += marked
        left_count += 1 - marked
    for k in range(carried_count):
        nodes[carried[k]].marked = 0
        left[left_count + k] = carried[k]
    if marked:
        return False
    for k in range(left_count + carried_count):
        graph.order[place + step * k] = left[k]
        nodes[left[k]].position = place + step * k
    return True


cdef inline bint move_after(Graph* graph, int first, int last, int before) noexcept nogil:
    """Put a run of tasks after another node. False if that closes a cycle or leaves the window.

    A single task may go to any machine.
    """
    cdef Node* nodes = graph.nodes
    cdef int after, old_before = graph.places[first].before, old_after = graph.places[last].after
    cdef int lowest = nodes[first].position, highest = nodes[last].position
    cdef bint possible = True
    unlink_run(graph.places, first, last)
    link_run(graph.places, first, last, before)
    after = graph.places[last].after
    if before < graph.count and nodes[before].position > lowest:
        highest = nodes[before].position
        possible = highest < graph.end and restore_order(graph, first, before, 1)
    elif after < graph.count and nodes[after].position < highest:
        lowest = nodes[after].position
        possible = lowest >= graph.first and restore_order(graph, last, after, -1)
    if not possible:
        unlink_run(graph.places, first, last)
        link_run(graph.places, first, last, old_before)
        return False
    graph.first_stale, graph.last_stale = min(graph.first_stale, lowest), max(graph.last_stale, highest)
    if graph.has_setups:
        update_setup(graph, first)
        update_setup(graph, after)
        update_setup(graph, old_after)
    return True
