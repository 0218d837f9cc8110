"""Shifts of a task within its block. Each is made only if its estimate is within its threshold."""

cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t

from mixanneal.kernel.core cimport below, scaled_below

cdef enum:
    ROAMING = 16  # of 256 shifts of a task to one nearby: those that pay no heed to blocks


cdef class BlockShifts(Shop):
    """A move, here and in the subclasses, takes some random `bits` and returns whether it was kept."""

    @cython.final
    cdef inline double span_rise(self, const Walk* walk) noexcept nogil:
        """If the walk's longest path were the longest of all."""
        return self.weight * self.elapsed(walk.peak - (walk.longest - self.graph.sums.span), walk.peak)

    @cython.final
    cdef inline double other_rise(self, const Walk* walk) noexcept nogil:
        return walk.rise + self.state.load_weight * walk.load

    @cython.final
    cdef inline double rise_on(self, const Walk* walk, int ring, bint is_critical) noexcept nogil:
        """Of a walk along one machine. Only a move of a critical task can shorten the makespan."""
        cdef const Node* last
        if self.evens_out and ring <= self.count + self.network.machines:
            last = &self.graph.nodes[self.graph.places[ring].before]
            return self.other_rise(walk) + self.weight * (
                self.excess(walk.longest) - self.excess(last.end + last.job_tail)
            )
        if walk.longest <= self.graph.sums.span and (self.is_plain or not is_critical):
            return self.other_rise(walk)
        return self.other_rise(walk) + self.span_rise(walk)

    @cython.final
    cdef inline bint is_on_longest(self, int task) noexcept nogil:
        cdef const Node* node = &self.graph.nodes[task]
        return self.network.has_calendars or node.start + node.rest >= self.graph.sums.span

    @cython.final
    cdef inline Walk walk_exchanged(self, int first, int last, int next_last) noexcept nogil:
        """With the run from `first` to `last` behind the one that follows it up to `next_last`."""
        cdef const Graph* graph = &self.graph
        cdef Walk walk = walk_from(graph, graph.places[first].before)
        visit_run(graph, &self.pricing, &walk, graph.places[last].after, next_last)
        visit_run(graph, &self.pricing, &walk, first, last)
        end_walk(graph, &walk, graph.places[next_last].after)
        return walk

    @cython.final
    cdef inline Walk walk_shifted(self, int front, int back, bint later) noexcept nogil:
        """With the front task behind the back one if `later`, and else the back one ahead of it."""
        return self.walk_exchanged(front, front if later else self.graph.places[back].before, back)

    @cython.final
    cdef inline bint move_shifted(self, int front, int back, bint later) noexcept nogil:
        if later:
            return self.move(front, front, back, -1)
        return self.move(back, back, self.graph.places[front].before, -1)

    @cython.final
    cdef inline bint _try_shift(
        self, int front, int back, bint later, bint is_critical, double threshold
    ) noexcept nogil:
        if may_cycle(&self.graph, front, back, later):
            return False
        cdef Walk walk = self.walk_shifted(front, back, later)
        if self.rise_on(&walk, self.graph.places[front].owner, is_critical) > threshold:
            return False
        return self.move_shifted(front, back, later) and self.keeps(threshold)

    @cython.final
    cdef inline int critical_place(self, uint64_t bits) noexcept nogil:
        cdef int first = self.state.path_first
        return first + scaled_below(<uint32_t>(bits >> 32), self.count - first)

    @cython.final
    cdef inline int any_task(self) noexcept nogil:
        return self.graph.order[self.graph.first + below(self.random, self.graph.end - self.graph.first)]

    @cython.final
    cdef inline int costly_task(self) noexcept nogil:
        """A task that some term other than the makespan waits for, or any if there is none."""
        if self.graph.has_terms and self.graph.costly_count:
            return self.graph.costly[below(self.random, self.graph.costly_count)]
        return self.any_task()

    @cython.final
    cdef inline bint shift_to_block_end(self, uint64_t bits, double threshold) noexcept nogil:
        """Of a critical task and an end of its block, take the first behind the second, or that ahead."""
        cdef const Graph* graph = &self.graph
        cdef const int32_t* path = self.path
        cdef int first = self.critical_place(bits), last = first
        cdef bint to_front = bits & 1
        if to_front:
            while first > self.state.path_first and graph.places[path[first]].before == path[first - 1]:
                first -= 1
        else:
            while last + 1 < self.count and graph.places[path[last]].after == path[last + 1]:
                last += 1
        if first == last or self._runs_out_of_window(first if to_front else last, to_front):
            return False
        return self._try_shift(path[first], path[last], bits >> 1 & 1, True, threshold)

    @cython.final
    cdef inline bint _runs_out_of_window(self, int place, bint to_front) noexcept nogil:
        """Whether a block goes on beyond the window. Moves to a false end would only stir it."""
        cdef const Node* node = &self.graph.nodes[self.path[place]]
        if to_front:
            return self.graph.first and place == self.state.path_first and node.start > node.job_head
        cdef bint is_cut = self.graph.end < self.count and place == self.count - 1
        return is_cut and node.rest - node.work > node.job_tail

    @cython.final
    cdef inline bint shift_nearby(
        self, int task, bint is_critical, uint64_t bits, double threshold
    ) noexcept nogil:
        """Like `shift_to_block_end`, but the second task is any that is near the first in its block."""
        cdef const Graph* graph = &self.graph
        cdef bint to_front = bits & 1, roams = (bits >> 8 & 255) < ROAMING
        cdef int _, beyond, other = task
        for _ in range(1 + <int>(bits >> 2 & 15) * <int>(bits >> 6 & 3) // 4):
            beyond = graph.places[other].before if to_front else graph.places[other].after
            if beyond >= self.count or not (roams or waits_for_machine(graph, other if to_front else beyond)):
                break
            other = beyond
        if other == task:
            return False
        if to_front:
            task, other = other, task
        return self._try_shift(task, other, bits >> 1 & 1, is_critical, threshold)
