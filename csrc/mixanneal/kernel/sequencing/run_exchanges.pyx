"""Moves along a machine that no precedence ties to another: Or-opt with runs of any length, and swaps.

Where tasks follow each other without a wait, a long run is first estimated in constant time.
"""

cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t

from mixanneal.kernel.anneal cimport Chain
from mixanneal.kernel.core cimport Place, next_bits, scaled_below

cdef enum:
    # Shares of the moves, in 256ths.
    GUIDED = 180    # those that join tasks with a short changeover, if there are changeovers
    SWAPPING = 50   # of the others: two tasks change places,
    LONG_RUNS = 50  # a run of any length moves,
    SINGLES = 60    # or a single task does. The rest move a run of up to LONGEST_RUN.

    LONGEST_RUN = 8
    SHORT_RUN = 3   # tasks: a greater limit estimates more closely, and more slowly


cdef class RunExchanges(BlockShifts):
    cdef const int32_t* near  # for each task, those that can follow it with the shortest changeovers
    cdef int near_count

    def __init__(self, Chain chain not None, str name, dict layout, scope, shop):
        super().__init__(chain, name, layout, scope, shop)
        self.near, self.near_count = <int32_t*>self.table("near", shop.near), shop.near.shape[1]

    @cython.final
    cdef inline bint rearrange(self, uint64_t bits, double threshold) noexcept nogil:
        """On a machine that no precedence ties to another: two runs, or two tasks, change places."""
        cdef const Graph* graph = &self.graph
        cdef int front = scaled_below(<uint32_t>(bits >> 32), self.count)
        if self.near_count and (bits >> 25 & 127) < GUIDED // 2:
            return self._join_near(front, bits, threshold)
        cdef int back = self._on_same_machine(front)
        if front == back:
            return False
        if graph.nodes[front].position > graph.nodes[back].position:
            front, back = back, front
        cdef int _, last, kind = bits & 255
        cdef int run = 1 + (bits >> 8 & 255) * (bits >> 16 & 255) * (LONGEST_RUN - 1) // 65536
        if kind < SWAPPING and graph.places[front].after != back:
            return self._swap(front, back, threshold)
        if kind < SWAPPING + LONG_RUNS:
            last = self._on_same_machine(front)
            if graph.nodes[last].position < graph.nodes[front].position:
                front, last = last, front
            elif graph.nodes[last].position > graph.nodes[back].position:
                back, last = last, back
            return last != back and self._exchange_runs(front, last, back, threshold)
        run = 0 if kind < SWAPPING + LONG_RUNS + SINGLES else run
        last = front if bits >> 24 & 1 else graph.places[back].before
        for _ in range(run):
            if bits >> 24 & 1:
                last = last if graph.places[last].after == back else graph.places[last].after
            else:
                last = last if last == front else graph.places[last].before
        return self._exchange_runs(front, last, back, threshold)

    @cython.final
    cdef inline bint _join_near(self, int task, uint64_t bits, double threshold) noexcept nogil:
        """Exchanges two runs so that a task is followed by one with a short changeover, as Or-opt does.

        The task that loses its successor by that gets such a one too if it can, or else a run is short.
        """
        cdef const Place* places = self.graph.places
        cdef const Node* nodes = self.graph.nodes
        cdef int near = self._near(task, bits), left = places[near].before
        if left == task or places[near].owner != places[task].owner or near == task:
            return False
        cdef int _, cut = self._near(left, bits >> 12) if left < self.count else near
        cdef int first, run = (bits >> 12 & 7) * (bits >> 15 & 7) // 7
        cdef bint is_ahead = nodes[near].position < nodes[task].position
        if places[cut].owner == places[task].owner and nodes[cut].position > nodes[near].position:
            if not is_ahead:
                return self._exchange_runs(places[task].after, left, places[cut].before, threshold)
            if nodes[cut].position <= nodes[task].position:
                return self._exchange_runs(near, places[cut].before, task, threshold)
        if is_ahead and bits >> 24 & 1:
            first = task
            for _ in range(run):
                first = first if places[first].before == near else places[first].before
            return self._exchange_runs(near, places[first].before, task, threshold)
        cut = near
        for _ in range(run):
            cut = cut if places[cut].after == task or places[cut].after >= self.count else places[cut].after
        if is_ahead:
            return self._exchange_runs(near, cut, task, threshold)
        return self._exchange_runs(places[task].after, left, cut, threshold)

    @cython.final
    cdef inline int _near(self, int task, uint64_t bits) noexcept nogil:
        """The nearer a task is, the likelier."""
        return self.near[task * self.near_count + ((bits & 63) * (bits >> 6 & 63) * self.near_count >> 12)]

    @cython.final
    cdef inline int _on_same_machine(self, int task) noexcept nogil:
        """A random task if that is there, and else one that is near."""
        cdef const Place* places = self.graph.places
        cdef uint64_t bits = next_bits(self.random)
        cdef int _, other = scaled_below(<uint32_t>(bits >> 32), self.count)
        if places[other].owner == places[task].owner:
            return other
        for _ in range(1 + <int>(bits & 15) * <int>(bits >> 4 & 3) // 4):
            task = places[task].after if places[task].after < self.count else places[places[task].after].after
        return task

    @cython.final
    cdef inline bint _is_one_block(self, int first, int last) noexcept nogil:
        cdef const Detail* details = self.graph.details
        return details[first].block == details[last].block and not self.network.has_calendars

    @cython.final
    cdef inline bint _exchange_runs(
        self, int first, int last, int next_last, double threshold
    ) noexcept nogil:
        cdef const Graph* graph = &self.graph
        cdef int ring = graph.places[first].owner, next_first = graph.places[last].after
        cdef bint is_critical = self.is_on_longest(next_last)
        cdef Walk walk
        if self._is_one_block(first, last) and self._is_one_block(next_first, next_last):
            walk = walk_from(graph, graph.places[first].before)
            self._pass_quickly(&walk, next_first, next_last)
            self._pass_quickly(&walk, first, last)
            end_walk(graph, &walk, graph.places[next_last].after)
            if self.rise_on(&walk, ring, is_critical) > threshold:
                return False
        walk = self.walk_exchanged(first, last, next_last)
        if self.rise_on(&walk, ring, is_critical) > threshold:
            return False
        return self.move(first, last, next_last, -1) and self.keeps(threshold)

    @cython.final
    cdef inline void _pass_quickly(self, Walk* walk, int first, int last) noexcept nogil:
        """A short run goes far, where slopes say little, so its own terms are evaluated."""
        cdef const Graph* graph = &self.graph
        if graph.has_terms and graph.nodes[last].position - graph.nodes[first].position < SHORT_RUN:
            visit_run(graph, &self.pricing, walk, first, last)
        else:
            shift_run(graph, walk, first, last)

    @cython.final
    cdef bint _swap(self, int front, int back, double threshold) noexcept nogil:
        """There is a task between the two."""
        cdef const Graph* graph = &self.graph
        cdef int first = graph.places[front].after, last = graph.places[back].before
        cdef int roughly, before = graph.places[front].before
        cdef Walk walk
        for roughly in reversed(range(1 + self._is_one_block(first, last))):
            walk = walk_from(graph, before)
            visit_run(graph, &self.pricing, &walk, back, back)
            if roughly:
                shift_run(graph, &walk, first, last)
            else:
                visit_run(graph, &self.pricing, &walk, first, last)
            visit_run(graph, &self.pricing, &walk, front, front)
            end_walk(graph, &walk, graph.places[back].after)
            if self.rise_on(&walk, graph.places[front].owner, self.is_on_longest(back)) > threshold:
                return False
        self.move(front, front, back, -1)
        self.move(back, back, before, -1)
        return self.keeps(threshold)
