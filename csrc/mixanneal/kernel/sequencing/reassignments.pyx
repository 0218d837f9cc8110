"""Moves that give a task another mode, and with it the best place on its new machine.

The places that can close no cycle follow from heads and tails (Mastrolilli and Gambardella, 2000).
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t

from mixanneal.kernel.anneal cimport Chain
from mixanneal.kernel.core cimport next_bits

cdef enum:
    EXCHANGING = 77  # of 256 reassignments: those in which another task takes its place


ctypedef struct Candidate:  # a task as it would be with another pick
    Node node
    Detail detail
    int32_t ring
    int32_t pick
    int64_t load  # the change in work
    double rise   # in the picks' costs and penalty
    bint is_opaque  # whether terms depend on the pick, so that no estimate can be trusted


cdef class Reassignments(RunExchanges):
    cdef const double* savings  # of each mode over the quickest on its machine, or infinite
    cdef double least_saving    # of a mode that is worth a try

    def __init__(self, Chain chain not None, str name, dict layout, scope, shop):
        super().__init__(chain, name, layout, scope, shop)
        self.savings = <double*>self.table("savings", shop.savings)

    @cython.final
    cdef inline bint reassign(
        self, int task, bint is_critical, uint64_t bits, double threshold
    ) noexcept nogil:
        """Gives a task another pick, and the best place on its new machine."""
        cdef const Graph* graph = &self.graph
        if not self.network.own_choices[task]:
            return False
        cdef int pick = other_pick(&self.network, self.random, self.network.own_choices[task])
        if self.savings[mode_with(&self.network, task, pick)] < self.least_saving:
            return False
        cdef Candidate new
        self._prepare(&new, task, pick)
        cdef int ring = graph.places[task].owner
        cdef int before = graph.places[task].before, after = graph.places[task].after
        cdef Walk walk, left
        if new.ring == ring:
            walk = self._walk_with(&new, before, after)
            if self.rise_on(&walk, ring, is_critical) > threshold and not new.is_opaque:
                return False
            return self.move(task, task, before, new.pick) and self.keeps(threshold)

        cdef bint exchanges = (bits >> 8 & 255) < EXCHANGING
        left = walk_from(graph, before)
        end_walk(graph, &left, after)
        if not exchanges and self.is_plain and not graph.has_setups:
            walk = Walk(0, NULL, new.node.job_head + new.node.work + new.node.job_tail, 0, new.load, 0)
            if not self.evens_out and self.rise_on(&walk, new.ring, False) > threshold:
                return False
        before, after = new.ring, graph.places[new.ring].after
        while after != new.ring and graph.nodes[after].end <= new.node.job_head:
            before, after = after, graph.places[after].after
        if exchanges:
            return self._exchange_tasks(task, &new, after, is_critical, threshold)

        cdef int best = before
        cdef double rise, least = INFINITY
        cdef Walk best_walk
        while True:
            walk = self._walk_with(&new, before, after)
            rise = self.other_rise(&walk) + self.weight * (
                self.excess(walk.longest) if self.evens_out else walk.longest - graph.sums.span
            )
            if rise < least:
                best, least, best_walk = before, rise, walk
            if not self._may_follow(&new, after):
                break
            before, after = after, graph.places[after].after
        rise = self._rise_on_both(&left, ring, &best_walk, new.ring, is_critical)
        if rise > threshold and not new.is_opaque:
            return False
        return self.move(task, task, best, new.pick) and self.keeps(threshold)

    @cython.final
    cdef inline bint _may_follow(self, const Candidate* candidate, int other) noexcept nogil:
        """Whether a task can come after another. Further on, it would wait for its own successors."""
        if other >= self.count:
            return False
        return self.is_independent or self.graph.nodes[other].rest > candidate.node.job_tail

    @cython.final
    cdef bint _exchange_tasks(
        self, int task, const Candidate* new, int other, bint is_critical, double threshold
    ) noexcept nogil:
        """The task and one from `other` on, which runs at about the same time, change places."""
        cdef const Graph* graph = &self.graph
        cdef const Network* network = &self.network
        cdef int pick, first, ring = graph.places[task].owner, before = graph.places[task].before
        cdef int best = -1, best_pick = 0, machine = network.modes[mode_of(network, task)].machine
        cdef double rise, least = INFINITY if new.is_opaque else threshold
        cdef bint is_worth_trying
        cdef Candidate partner
        cdef Walk here, there
        while self._may_follow(new, other):
            first = mode_with(network, other, 0)
            for pick in range(pick_count(network, self.network.own_choices[other])):
                is_worth_trying = self.savings[first + pick] >= self.least_saving
                if network.modes[first + pick].machine == machine and is_worth_trying:
                    self._prepare(&partner, other, pick)
                    there = self._walk_with(new, graph.places[other].before, graph.places[other].after)
                    here = self._walk_with(&partner, before, graph.places[task].after)
                    rise = self._rise_on_both(&here, ring, &there, new.ring, is_critical)
                    if new.is_opaque:
                        rise = next_bits(self.random)
                    if rise <= least:
                        best, best_pick, least = other, pick, rise
            other = graph.places[other].after
        if best < 0 or not self.move(task, task, best, new.pick):
            return False
        if machine < 0:
            before = self.count + 1 + network.machines + best
        if not self.move(best, best, before, best_pick):
            self.undo()
        return self.keeps(threshold)

    @cython.final
    cdef inline double _rise_on_both(
        self, const Walk* walk, int ring, const Walk* other, int other_ring, bint is_critical
    ) noexcept nogil:
        if self.evens_out:
            return self.rise_on(walk, ring, False) + self.rise_on(other, other_ring, False)
        if walk.longest < other.longest:
            walk, other = other, walk
        return self.rise_on(walk, ring, is_critical) + self.other_rise(other)

    @cython.final
    cdef inline Walk _walk_with(self, const Candidate* candidate, int before, int after) noexcept nogil:
        cdef Walk walk = walk_from(&self.graph, before)
        walk.load, walk.rise = candidate.load, candidate.rise
        change_over(&self.graph, &walk, &candidate.node, &candidate.detail)
        visit(&self.graph, &self.pricing, &walk, &candidate.node, &candidate.detail)
        end_walk(&self.graph, &walk, after)
        return walk

    @cython.final
    cdef inline void _prepare(self, Candidate* candidate, int task, int pick) noexcept nogil:
        cdef Graph* graph = &self.graph
        cdef Network* network = &self.network
        cdef int choice = self.network.own_choices[task], old = network.picks[choice]
        cdef const Mode* mode = &network.modes[mode_with(network, task, pick)]
        candidate.node, candidate.detail = graph.nodes[task], graph.details[task]
        candidate.ring, candidate.pick, candidate.is_opaque = self.ring_of(task, mode), pick, False
        candidate.load, candidate.rise = mode.work - graph.nodes[task].work, 0
        candidate.node.work = mode.work
        candidate.detail.family = mode.family
        candidate.detail.pause, candidate.detail.avoid = mode.pause, mode.avoid
        if self.is_plain:
            return
        cdef Totals totals = network.totals[0]
        self.choose(task, pick)
        candidate.rise = network.totals.cost.objective - totals.cost.objective
        candidate.rise += self.pricing.penalty * (network.totals.cost.violation - totals.cost.violation)
        if has_dependents(network, choice):
            candidate.node.job_head = job_head_of(graph, task)
            candidate.node.job_tail = job_tail_of(graph, task)
            candidate.is_opaque = graph.has_terms
        self.choose(task, old)
        graph.first_stale, graph.last_stale = self.count, -1
