"""First schedules from priority rules, by list scheduling."""

from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.core cimport CONSTRUCTING, EXHAUSTED, HOPEFUL, Heuristic, Outlook


ctypedef struct Dispatch:
    const double* point
    const int32_t* priority  # NULL to take the point as it is
    int choice


cdef class Dispatching(Heuristic):
    """Each of the `rules` is a point, and the order and choice with which to dispatch it, or None and 0."""

    cdef ActivityList activities
    cdef Dispatch* rules
    cdef int count
    cdef int32_t* done

    def __init__(self, ActivityList activities not None, rules):
        super().__init__(activities.chain.run, "dispatching", CONSTRUCTING)
        self.activities = activities
        self.count = len(rules)
        self.rules = <Dispatch*>self.tables.block("rules", self.count * sizeof(Dispatch))
        self.done = self.buffers.ints("done", 1)
        for k, (point, priority, choice) in enumerate(rules):
            self.rules[k].point = <double*>self.tables.copy_of(f"point {k}", point, "float64")
            self.rules[k].choice = choice
            self.run.evaluator.space.check(self.tables.arrays[f"point {k}"])
            if priority is not None:
                self.rules[k].priority = <int32_t*>self.tables.copy_of(f"priority {k}", priority, "int32")

    cdef Outlook outlook(self) noexcept nogil:
        return HOPEFUL if self.done[0] < self.count else EXHAUSTED

    cdef int64_t advance(self, double progress) except -1 nogil:
        cdef const Dispatch* rule = &self.rules[self.done[0]]
        if rule.priority == NULL:
            self.run.load(rule.point)
        else:
            self.activities.load_dispatched(rule.point, rule.priority, rule.choice)
        self.done[0] += 1
        return 0
