# Moves within a block of a critical path: the first of a stretch goes behind its last, or the last ahead.

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint32_t

from mixanneal.kernel.core cimport Random, below


cdef enum:
    TABU_BITS = 13


ctypedef struct Shift:
    int first   # places on the path
    int last
    bint later  # whether it is the first that moves


ctypedef struct Tabu:
    int64_t clock
    int64_t until[1 << TABU_BITS]  # by a hash of two tasks: until when the one may not go ahead of the other


cdef inline int64_t estimate(const Node* nodes, const int32_t* path, Shift shift) noexcept nogil:
    """The longest path through the tasks in their new order. INT64_MAX if that may close a cycle."""
    cdef const Node* head = &nodes[path[shift.first]]
    cdef const Node* tail = &nodes[path[shift.last]]
    cdef const Node* node
    cdef int64_t longest = -INT64_MAX, time = nodes[head.before].end
    cdef int k
    if shift.last - shift.first > 1 and (tail.rest < head.due if shift.later else head.end < tail.ready):
        return INT64_MAX
    if not shift.later:
        time = max(time, tail.ready) + tail.duration
        longest = time + tail.due
    for k in range(shift.first + shift.later, shift.last + shift.later):
        node = &nodes[path[k]]
        time = max(time, node.ready) + node.duration
        longest = max(longest, time + node.due)
    if shift.later:
        time = max(time, head.ready) + head.duration
        longest = max(longest, time + head.due)
    return max(longest, time + nodes[tail.after].rest)


cdef inline bint make_shift(Graph* graph, const int32_t* path, Shift shift) noexcept nogil:
    if shift.later:
        return move_after(graph, path[shift.first], path[shift.last])
    return move_after(graph, path[shift.last], graph.nodes[path[shift.first]].before)


cdef inline int64_t* tabu_entry(Tabu* tabu, uint32_t ahead, uint32_t behind) noexcept nogil:
    return &tabu.until[(ahead * 0x9E3779B1U + behind * 0x85EBCA6BU) >> (32 - <int>TABU_BITS)]


cdef inline bint is_tabu(Tabu* tabu, const int32_t* path, Shift shift) noexcept nogil:
    cdef int k
    for k in range(shift.first + shift.later, shift.last + shift.later):
        if shift.later and tabu_entry(tabu, path[k], path[shift.first])[0] > tabu.clock:
            return True
        if not shift.later and tabu_entry(tabu, path[shift.last], path[k])[0] > tabu.clock:
            return True
    return False


cdef inline int tabu_step(
    Graph* graph, const int32_t* path, int begin, Tabu* tabu, Random* random, int64_t record, int tenure
) noexcept nogil:
    """Makes the best shift that restores no recent order, unless for a record; or else any.

    Returns how many it priced, at most four for each task on the path.
    """
    cdef const Node* nodes = graph.nodes
    cdef int k, kind, end, priced = 0, barred = 0, ties = 0
    cdef int64_t length, shortest = INT64_MAX
    cdef Shift shift, best = Shift(0, 0, False)
    tabu.clock += 1
    while begin < graph.count:
        end = begin
        while end + 1 < graph.count and nodes[path[end]].after == path[end + 1]:
            end += 1
        for k in range(begin, end):
            for kind in range(4 if k > begin else 2):
                shift = Shift(k, end, kind & 1) if kind < 2 else Shift(begin, k, kind & 1)
                if not shift.later and shift.last - shift.first == 1:
                    continue
                priced += 1
                length = estimate(nodes, path, shift)
                if length > shortest or length == INT64_MAX:
                    continue
                if length < record or not is_tabu(tabu, path, shift):
                    ties = ties + 1 if length == shortest else 1
                    if ties == 1 or below(random, ties) == 0:
                        best, shortest = shift, length
                elif not ties:
                    barred += 1
                    best = shift if below(random, barred) == 0 else best
        begin = end + 1
    if best.first < best.last:
        make_shift(graph, path, best)
    for k in range(best.first + best.later, best.last + best.later):
        if best.later:
            tabu_entry(tabu, path[best.first], path[k])[0] = tabu.clock + tenure
        else:
            tabu_entry(tabu, path[k], path[best.last])[0] = tabu.clock + tenure
    return priced
