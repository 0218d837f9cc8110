"""`auto` for a model with tasks: a constructed start, perhaps a search for the makespan, then annealing."""

from libc.stdint cimport INT64_MAX, int32_t, int64_t
from libc.string cimport memcpy

from mixanneal.kernel.anneal cimport Chain, Rounds
from mixanneal.kernel.core cimport (
    CONVERGED, RUNNING, TIME_LIMIT, Buffers, Method, clipped, is_feasible
)
from mixanneal.kernel.scheduling cimport ActivityList

cdef enum Stage:
    CONSTRUCTING
    STARTING_ROUND
    SHORTENING
    ANNEALING

cdef enum:
    BATCHES_PER_ROUND = 200

# Of the budget: the makespan search's trial, where it does not know all the rules.
cdef double TRIAL_SHARE = 0.2


ctypedef struct State:
    Stage stage
    int constructed
    bint on_trial
    bint agreed  # whether the last schedule that the makespan search showed kept all the rules
    int64_t rounds


ctypedef struct Opening:
    const double* point
    const int32_t* priority  # NULL to take the point as it is
    int choice


cdef class Scheduler(Method):
    """Each of the `openings` is a point, and the order and choice with which to dispatch it, or None and 0.

    The annealer goes on from the best point so far. If `exact`, the makespan search knows all the rules.
    """

    cdef ActivityList planner
    cdef Method annealer
    cdef MakespanSearch search  # or None
    cdef Rounds rounds
    cdef State* state
    cdef Buffers tables
    cdef Opening* openings
    cdef int opening_count

    def __init__(
        self, ActivityList planner not None, openings, Method annealer not None, MakespanSearch search,
        bint exact,
    ):
        cdef Chain chain = planner.chain
        super().__init__(chain.run)
        self.buffers = chain.buffers
        self.planner, self.annealer, self.search = planner, annealer, search
        self.state = <State*>self.buffers.block("scheduler", sizeof(State))
        self.state.on_trial = not exact
        self.tables = Buffers()
        self.opening_count = len(openings)
        self.openings = <Opening*>self.tables.block("openings", len(openings) * sizeof(Opening))
        for k, (point, priority, choice) in enumerate(openings):
            self.openings[k].point = <double*>self.tables.copy_of(f"point {k}", point, "float64")
            self.openings[k].choice = choice
            chain.space.check(self.tables.arrays[f"point {k}"])
            if priority is not None:
                self.openings[k].priority = <int32_t*>self.tables.copy_of(f"priority {k}", priority, "int32")
        if search is not None:
            own = Chain(chain.run)  # the annealer has rounds too, under the same names
            self.rounds = Rounds(own, search.count, False)
            self.rounds.unlimited = annealer.is_unlimited
            self.rounds.shortest, self.rounds.patience = search.shortest_round, search.patience
            self.buffers.arrays.update({f"makespan.{key}": kept for key, kept in own.buffers.arrays.items()})

    def memory(self):
        return self.annealer.memory()  # whose buffers it shares

    def details(self):
        details = self.annealer.details()
        return details | {"rounds": details["rounds"] + self.state.rounds}

    cdef int step(self) except -1 nogil:
        if self.state.stage == ANNEALING:
            return self.annealer.step()
        if self.state.stage == SHORTENING:
            return self._shorten()
        if self.state.stage == CONSTRUCTING:
            return self._construct()
        self.rounds.begin_round(0)
        self.search.spans.of_round = INT64_MAX
        self.search.begin_round(self.rounds.plan.length, self.rounds.plan.heat > 0)
        self.state.rounds += 1
        self.state.stage = SHORTENING
        return 0

    cdef int _construct(self) except -1 nogil:
        cdef const Opening* opening = &self.openings[self.state.constructed]
        if opening.priority == NULL:
            self.run.load(opening.point)
        else:
            self.planner.load_dispatched(opening.point, opening.priority, opening.choice)
        self.state.constructed += 1
        if self.state.constructed < self.opening_count:
            return 0
        if self.search is None:
            self.state.stage = ANNEALING
            return 0
        memcpy(self.search.best_point, self.run.best_point(), self.run.evaluator.space.size * sizeof(double))
        self.search.spans.best = self.search.spans.shown = INT64_MAX
        self.search.adopt()
        self._begin_phase(TRIAL_SHARE if self.state.on_trial else 1)
        return 0

    cdef void _begin_phase(self, double share) noexcept nogil:
        self.rounds.begin_phase(0, False)
        self.rounds.plan.phase_ends.evaluations = (
            share * self.rounds.plan.phase_ends.evaluations + (1 - share) * self.run.evaluations
        )
        self.rounds.plan.phase_ends.seconds = (
            share * self.rounds.plan.phase_ends.seconds + (1 - share) * self.run.seconds
        )
        self.state.stage = STARTING_ROUND

    cdef int _shorten(self) except -1 nogil:
        cdef double progress = self.rounds.progress()
        cdef double batch = self.rounds.plan.length / BATCHES_PER_ROUND
        cdef int64_t priced = 0, spare = self.run.remaining() - 1  # one is kept for showing the best
        cdef bint optimal = self.search.spans.best <= self.search.bound
        if progress < 1 and spare and not optimal:
            priced = self.search.advance(progress, <int64_t>min(clipped(batch, 8, 1e9), spare))
        if self.search.spans.best < self.search.spans.shown or not spare:
            self._show_best()
        if priced:
            return self.run.count_refused(priced)

        if self.search.spans.of_round <= self.search.spans.best:
            self.rounds.plan.lowest = self.run.best.objective[0]
        self.state.stage = STARTING_ROUND
        if self.run.halt == RUNNING and (self.rounds.end_round(1) or optimal):
            self._end_phase(optimal)
        return 0

    cdef int _show_best(self) except -1 nogil:
        cdef const double* upper = self.run.evaluator.space.upper
        cdef double* point = self.search.best_point
        cdef int k
        for k in range(self.search.count):
            point[self.search.cells[k]] = min(point[self.search.cells[k]], upper[self.search.cells[k]])
        self.search.spans.shown = self.search.spans.best
        self.run.load(point)
        self.state.agreed = is_feasible(&self.run.evaluator.current)
        return 0

    cdef void _end_phase(self, bint optimal) noexcept nogil:
        if self.state.agreed and self.state.on_trial and not optimal:
            self.state.on_trial = False
            self._begin_phase(1)
        elif self.state.agreed and self.run.evaluator.ranks == 1:
            self.run.finish(TIME_LIMIT if self.rounds.out_of_time() and not optimal else CONVERGED)
        else:
            self.state.stage = ANNEALING
