"""Shares one budget among searchers, by what each has lately gained for its effort."""

from libc.math cimport INFINITY, exp, fabs
from libc.stdint cimport INT64_MAX, int64_t

from mixanneal.kernel.core cimport CONVERGED, Buffers, Method, PointSampler, is_feasible

cdef enum:
    MOST_SEARCHERS = 8
    TRIAL_WORK = 10  # drawing and judging a point takes about as long as this many terms

cdef double LONGEST_SEARCH = 27  # seconds, if the caller sets no limit
cdef double PERSISTENCE = 5      # and then it goes on for this many times as long as the last gain took
cdef double FAVOUR = 10          # the further shares that go to the searcher with the most gain per effort
cdef double MEMORY = 30          # a gain fades over this many of its searcher's points per cell,
cdef double MEMORY_SHARE = 0.2   # and this share of all that it has tried
cdef double RECALL_COST = 0.02   # of a point that was priced before, in calls
cdef double GUEST_NEED = 30      # calls per cell


ctypedef struct Record:
    int64_t tried
    int64_t kept
    double gain    # these two are of late
    double effort
    double debt    # effort received, over the share deserved; the least in debt goes next


ctypedef struct State:
    bint begun
    double spent      # evaluations, less those that cost no call
    double gained_at  # as many up to the last gain that was more than a refinement
    Height mark       # the best as of then
    double noise      # in the objective, judged from the first feasible value
    Record records[MOST_SEARCHERS]


cdef class Guest(Searcher):
    """A whole method as one of the searchers. It must bear others' moving the point between its steps."""

    cdef Method method

    def __init__(self, Ground ground not None, double share, str name, Method method not None):
        super().__init__(ground, name, share, GUEST_NEED * ground.size)
        self.method = method

    def memory(self):
        return {f"{self.name}.{name}": array for name, array in self.method.memory().items()}

    cdef int64_t take_turn(self) except -1 nogil:
        return self.method.step()


cdef class Portfolio(Method):
    """One chain of `auto`. The searchers first go in their order. `start` is a whole point, or None."""

    cdef Ground ground
    cdef tuple searchers
    cdef void* members[MOST_SEARCHERS]  # the same, for use without the GIL
    cdef int count
    cdef State* state
    cdef Buffers tables
    cdef double* first_point
    cdef PointSampler scatter  # None if that is given
    cdef double patience  # the evaluations that a search without limits makes at least

    def __init__(self, Ground ground not None, searchers, start=None):
        super().__init__(ground.run)
        self.ground = ground
        self.buffers = ground.buffers
        self.state = <State*>self.buffers.block("portfolio", sizeof(State))
        self.searchers = tuple(searchers)
        self.count = len(self.searchers)
        if not 0 < self.count <= MOST_SEARCHERS:
            raise ValueError(f"a portfolio holds 1 to {MOST_SEARCHERS} searchers, got {self.count}")
        for k in range(self.count):
            self.members[k] = <void*><Searcher?>self.searchers[k]
        if all([(<Searcher>searcher).need for searcher in self.searchers]):
            raise ValueError("a portfolio needs a searcher that can use its last calls")

        space = self.run.evaluator.space
        self.tables = Buffers()
        self.scatter = PointSampler(self.run) if start is None else None
        start = space.bounds()[0] if start is None else start
        self.first_point = <double*>self.tables.copy_of("first point", start, "float64")
        space.check(self.tables.arrays["first point"])

        self.patience = INFINITY
        if self.run.max_evaluations == INT64_MAX and self.run.time_limit == INFINITY:
            self.run.time_limit = LONGEST_SEARCH
            if self.run.evaluator.calls_python:
                self.patience = min(1500.0 * ground.size, 50_000)
            else:
                self.patience = min(max(6000.0 * ground.size, self._whole_points()), 1_000_000)

    cdef double _whole_points(self):
        """In a space without reals, where a lone point may be the best; otherwise 0."""
        cdef double points = self.ground.reals == 0
        for i in range(self.ground.size):
            points = min(points * (self.ground.upper[i] - self.ground.lower[i] + 1), 1e100) if points else 0
        return points

    def memory(self):
        memory = Method.memory(self)
        for searcher in self.searchers:
            if isinstance(searcher, Guest):
                memory |= searcher.memory()
        return memory

    def details(self):
        cdef const Record* records = self.state.records
        counts = [{"tried": records[k].tried, "kept": records[k].kept} for k in range(self.count)]
        return {"moves": dict(zip([searcher.name for searcher in self.searchers], counts))}

    cdef int step(self) except -1 nogil:
        cdef int k, member = -1
        cdef double calls = self.ground.calls_left()
        if not self.state.begun:
            return self._begin()
        for k in range(self.count):
            if (<Searcher>self.members[k]).need <= max(0, calls):
                if member < 0 or self.state.records[k].debt < self.state.records[member].debt:
                    member = k
        self._give_turn(member)
        self._consider_stopping()
        return 0

    cdef int _begin(self) except -1 nogil:
        if self.scatter is not None:
            self.scatter.draw(self.first_point)
        self.run.load(self.first_point)
        self.state.begun = True
        self.state.mark = self.ground.height()
        return 0

    cdef int _give_turn(self, int member) except -1 nogil:
        cdef Record* record = &self.state.records[member]
        cdef Height before = self.ground.best()
        cdef int64_t evaluations = self.run.evaluations, accepted = self.run.accepted
        cdef int64_t work = self.run.evaluator.work
        cdef int64_t own_work = (<Searcher>self.members[member]).take_turn()
        cdef Height after = self.ground.best()
        cdef double effort, gain = 0
        evaluations, work = self.run.evaluations - evaluations, self.run.evaluator.work - work
        record.tried += evaluations
        record.kept += self.run.accepted - accepted

        # Any searcher would have gained much from the first point.
        if self.state.spent and after.flaw == before.flaw and is_clearly_lower(after, before):
            gain = before.value - after.value
        if self.run.evaluator.calls_python:  # then only calls count, but no turn is free
            effort = work / <double>self.run.evaluator.space.size + RECALL_COST * (evaluations + 1)
        else:
            effort = work + own_work + TRIAL_WORK * (evaluations + 1)
        self.state.spent += min(evaluations + RECALL_COST, effort)

        cdef double fading = exp(-evaluations / (MEMORY * self.ground.size + MEMORY_SHARE * record.tried))
        record.gain = fading * record.gain + gain
        record.effort = fading * record.effort + effort
        record.debt += effort / (<Searcher>self.members[member]).share / (1 + FAVOUR * self._standing(member))
        return 0

    cdef double _standing(self, int member) noexcept nogil:
        """Its gain per effort, as a share of the highest."""
        cdef const Record* records = self.state.records
        cdef double highest = 0
        cdef int k
        for k in range(self.count):
            if records[k].gain > 0:
                highest = max(highest, records[k].gain / records[k].effort)
        return records[member].gain / records[member].effort / highest if 0 < highest < INFINITY else 0

    cdef void _consider_stopping(self) noexcept nogil:
        cdef Height best = self.ground.best(), mark = self.state.mark
        if self.state.noise == 0 and mark.flaw == 0:
            self.state.noise = 1e-15 * fabs(mark.value)
        mark.value -= 1e-9 * fabs(mark.value) + self.state.noise
        if is_clearly_lower(best, mark):
            self.state.mark, self.state.gained_at = best, self.state.spent
        cdef double patience = self.patience * (1 if is_feasible(&self.run.best) else 5)
        if self.state.spent >= max(patience, PERSISTENCE * self.state.gained_at):
            self.run.finish(CONVERGED)
