# The neighbourhood N7 of the job shop (Zhang, Li, Guan and Rao 2007), and the tabu list of a search on it.
#
# A *block* is a run of tasks on one machine along a critical path. A move takes a task to an end of its
# block, or the task at an end into the block, with the test for cycles of Balas and Vazacopoulos (1998).
# Our tabu list is a hash table of pairs of tasks, which ignores collisions.

from libc.stdint cimport int32_t, int64_t, uint32_t


cdef enum:
    TABU_BITS = 13  # a larger table has fewer collisions, which forbid moves wrongly, and more cache misses


ctypedef struct BlockMove:
    int first   # positions on the path
    int last
    bint later  # whether the first goes behind the last; otherwise the last goes ahead of the first


ctypedef struct Tabu:
    int64_t clock
    int64_t until[1 << TABU_BITS]  # by a hash of two tasks: until when the one may not go ahead of the other


cdef inline bint may_cycle(const Graph* graph, int front, int back, bint later) noexcept nogil:
    cdef const Node* nodes = graph.nodes
    if graph.places[front].after == back:
        return False
    return nodes[back].rest < nodes[front].job_tail if later else nodes[front].end < nodes[back].job_head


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


cdef inline void forbid_return(Tabu* tabu, const int32_t* path, BlockMove shift, int tenure) noexcept nogil:
    cdef int k
    for k in range(shift.first + shift.later, shift.last + shift.later):
        if shift.later:
            tabu_entry(tabu, path[shift.first], path[k])[0] = tabu.clock + tenure
        else:
            tabu_entry(tabu, path[k], path[shift.last])[0] = tabu.clock + tenure
