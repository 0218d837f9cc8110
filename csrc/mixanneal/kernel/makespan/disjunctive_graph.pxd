# The disjunctive graph of a shop (Roy and Sussmann 1964), with the heads and tails of its longest paths.
#
# Nodes are the tasks, then one that is the source of releases and the target of deliveries, then one for
# each machine, which closes the doubly linked ring of its tasks.
#
# Ours confines moves to a window of a topological order. The paths that lead to the window and from it then
# keep their lengths, so a move costs a pass over the window alone, however large the shop is.

from libc.stdint cimport int32_t, int64_t


ctypedef struct Node:
    int64_t end       # its head plus its duration: the longest path to its end
    int64_t rest      # its tail plus its duration: the longest path from its start to the makespan
    int64_t job_head     # its head through job predecessors alone
    int64_t job_tail       # its tail through job successors alone
    int64_t duration
    int32_t before    # its machine predecessor
    int32_t after     # and successor
    int32_t mode
    int32_t machine
    int32_t position  # in a topological order
    int32_t marked    # scratch for `restore_order`


ctypedef struct Link:  # a precedence arc. A task's first is at its own index, and most have no other
    int64_t lag
    int32_t other
    int32_t more  # the index of the task's next arc, or 0


ctypedef struct Graph:
    int count
    Node* nodes
    int32_t* order
    const Link* inward
    const Link* outward
    int32_t* scratch
    int first        # the window's first position, and the one after its last
    int end
    int first_stale  # the first position in it whose `end` may be wrong
    int last_stale   # and the last whose `rest` may be


cdef inline void update(Graph* graph) noexcept nogil:
    """Recompute the stale heads and tails in the window."""
    cdef Node* nodes = graph.nodes
    cdef Node* node
    cdef const Link* link
    cdef int64_t longest
    cdef int place
    for place in range(graph.first_stale, graph.end):
        node, link = &nodes[graph.order[place]], &graph.inward[graph.order[place]]
        longest = nodes[link.other].end + link.lag
        while link.more:
            link = &graph.inward[link.more]
            longest = max(longest, nodes[link.other].end + link.lag)
        node.job_head = longest
        node.end = max(longest, nodes[node.before].end) + node.duration
    for place in reversed(range(graph.first, graph.last_stale + 1)):
        node, link = &nodes[graph.order[place]], &graph.outward[graph.order[place]]
        longest = nodes[link.other].rest + link.lag
        while link.more:
            link = &graph.outward[link.more]
            longest = max(longest, nodes[link.other].rest + link.lag)
        node.job_tail = longest
        node.rest = max(longest, nodes[node.after].rest) + node.duration
    graph.first_stale, graph.last_stale = graph.count, -1


cdef inline void widen(Graph* graph) noexcept nogil:
    """Make the whole order the window. An update must follow."""
    graph.first_stale = min(graph.first_stale, graph.end)
    graph.last_stale = max(graph.last_stale, graph.first - 1)
    graph.first, graph.end = 0, graph.count


cdef inline void sort_by_time(Graph* graph) noexcept nogil:
    """So that a window is a stretch of time. A stable sort keeps the order topological."""
    cdef Node* nodes = graph.nodes
    cdef int place, k, task, other
    cdef int64_t start
    for place in range(graph.count):
        task, k = graph.order[place], place
        start = nodes[task].end - nodes[task].duration
        while k:
            other = graph.order[k - 1]
            if nodes[other].end - nodes[other].duration <= start:
                break
            graph.order[k], nodes[other].position = other, k
            k -= 1
        graph.order[k], nodes[task].position = task, k


cdef inline void link_after(Node* nodes, int task, int before) noexcept nogil:
    nodes[task].before, nodes[task].after = before, nodes[before].after
    nodes[nodes[before].after].before = task
    nodes[before].after = task


cdef inline void unlink(Node* nodes, int task) noexcept nogil:
    nodes[nodes[task].before].after = nodes[task].after
    nodes[nodes[task].after].before = nodes[task].before


cdef inline bint restore_order(Graph* graph, int task, int other, int step) noexcept nogil:
    """Move a task and all that depend on it past another in the order. False if that is one of them."""
    cdef Node* nodes = graph.nodes
    cdef const Link* links = graph.inward if step > 0 else graph.outward
    cdef const Link* link
    cdef int32_t* carried = graph.scratch
    cdef int32_t* left = graph.scratch + graph.count
    cdef int k, each, marked = 0, carried_count = 1, left_count = 0, place = nodes[task].position
    nodes[task].marked, carried[0] = 1, task
    for k in range(1, step * (nodes[other].position - place) + 1):
        each = graph.order[place + step * k]
        link = &links[each]
        marked = nodes[nodes[each].before if step > 0 else nodes[each].after].marked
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


cdef inline bint move_after(Graph* graph, int task, int before) noexcept nogil:
    """Put a task after another node, on any machine. False if that closes a cycle or leaves the window."""
    cdef Node* nodes = graph.nodes
    cdef int after, old_before = nodes[task].before, first = nodes[task].position, last = first
    cdef bint possible = True
    unlink(nodes, task)
    link_after(nodes, task, before)
    after = nodes[task].after
    if before < graph.count and nodes[before].position > last:
        last = nodes[before].position
        possible = last < graph.end and restore_order(graph, task, before, 1)
    elif after < graph.count and nodes[after].position < first:
        first = nodes[after].position
        possible = first >= graph.first and restore_order(graph, task, after, -1)
    if possible:
        graph.first_stale, graph.last_stale = min(graph.first_stale, first), max(graph.last_stale, last)
    else:
        unlink(nodes, task)
        link_after(nodes, task, old_before)
    return possible
