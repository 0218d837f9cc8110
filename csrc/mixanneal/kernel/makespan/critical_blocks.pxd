# The neighbourhood N7 of the job shop (Zhang, Li, Guan and Rao 2007), and a step of tabu search on it.
#
# A *block* is a run of tasks on one machine along a critical path. A move takes a task to an end of its
# block, or the task at an end into the block. Its makespan is estimated from heads and tails, with the test
# for cycles of Balas and Vazacopoulos (1998). Our tabu list is a hash table of pairs of tasks, which ignores
# collisions.

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint32_t

from mixanneal.kernel.core cimport Random, below


cdef enum:
    TABU_BITS = 13  # a larger table has fewer collisions, which forbid moves wrongly, and more cache misses


ctypedef struct BlockMove:
    int first   # positions on the path
    int last
    bint later  # whether the first goes behind the last; otherwise the last goes ahead of the first


ctypedef struct Tabu:
    int64_t clock
    int64_t until[1 << TABU_BITS]  # by a hash of two tasks: until when the one may not go ahead of the other


cdef inline int64_t estimate(const Node* nodes, const int32_t* path, BlockMove shift) noexcept nogil:
    """The longest path through the tasks in their new order. INT64_MAX if that may close a cycle."""
    cdef const Node* front = &nodes[path[shift.first]]
    cdef const Node* back = &nodes[path[shift.last]]
    cdef const Node* node
    cdef int64_t longest = -INT64_MAX, time = nodes[front.before].end
    cdef int k
    cdef bint may_cycle = back.rest < front.job_tail if shift.later else front.end < back.job_head
    if shift.last - shift.first > 1 and may_cycle:
        return INT64_MAX
    if not shift.later:
        time = max(time, back.job_head) + back.duration
        longest = time + back.job_tail
    for k in range(shift.first + shift.later, shift.last + shift.later):
        node = &nodes[path[k]]
        time = max(time, node.job_head) + node.duration
        longest = max(longest, time + node.job_tail)
    if shift.later:
        time = max(time, front.job_head) + front.duration
        longest = max(longest, time + front.job_tail)
    return max(longest, time + nodes[back.after].rest)


cdef inline bint apply_move(Graph* graph, const int32_t* path, BlockMove shift) noexcept nogil:
    if shift.later:
        return move_after(graph, path[shift.first], path[shift.last])
    return move_after(graph, path[shift.last], graph.nodes[path[shift.first]].before)


cdef inline int64_t* tabu_entry(Tabu* tabu, uint32_t ahead, uint32_t behind) noexcept nogil:
    return &tabu.until[(ahead * 0x9E3779B1U + behind * 0x85EBCA6BU) >> (32 - <int>TABU_BITS)]


cdef inline bint is_tabu(Tabu* tabu, const int32_t* path, BlockMove shift) noexcept nogil:
    cdef int k
    for k in range(shift.first + shift.later, shift.last + shift.later):
        if shift.later and tabu_entry(tabu, path[k], path[shift.first])[0] > tabu.clock:
            return True
        if not shift.later and tabu_entry(tabu, path[shift.last], path[k])[0] > tabu.clock:
            return True
    return False


cdef inline int tabu_step(
    Graph* graph, const int32_t* path, int begin, Tabu* tabu, Random* random, int64_t aspiration, int tenure
) noexcept nogil:
    """Make the best move that is not tabu or that beats the aspiration level; failing that, a random one.

    `path` is critical from `begin` on. Returns how many moves it evaluated, at most four for each task there.
    """
    cdef const Node* nodes = graph.nodes
    cdef int k, kind, end, evaluated = 0, forbidden = 0, ties = 0
    cdef int64_t length, shortest = INT64_MAX
    cdef BlockMove shift, best = BlockMove(0, 0, False)
    tabu.clock += 1
    while begin < graph.count:
        end = begin
        while end + 1 < graph.count and nodes[path[end]].after == path[end + 1]:
            end += 1
        for k in range(begin, end):
            for kind in range(4 if k > begin else 2):
                shift = BlockMove(k, end, kind & 1) if kind < 2 else BlockMove(begin, k, kind & 1)
                if not shift.later and shift.last - shift.first == 1:
                    continue
                evaluated += 1
                length = estimate(nodes, path, shift)
                if length > shortest or length == INT64_MAX:
                    continue
                if length < aspiration or not is_tabu(tabu, path, shift):
                    ties = ties + 1 if length == shortest else 1
                    if ties == 1 or below(random, ties) == 0:
                        best, shortest = shift, length
                elif not ties:
                    forbidden += 1
                    best = shift if below(random, forbidden) == 0 else best
        begin = end + 1
    if best.first < best.last:
        apply_move(graph, path, best)
    for k in range(best.first + best.later, best.last + best.later):
        if best.later:
            tabu_entry(tabu, path[best.first], path[k])[0] = tabu.clock + tenure
        else:
            tabu_entry(tabu, path[k], path[best.last])[0] = tabu.clock + tenure
    return evaluated
