"""The base class of the published methods.

Each was published for reals in a box. This class adds discrete cells, rules, ranked objectives and undefined
points. A *coordinate* is a free cell; a discrete one reaches half a unit beyond each bound, and is rounded.
"""

from libc.math cimport INFINITY, fabs, rint
from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.core cimport (
    CHOICE, CONVERGED, REAL, RUNNING, Evaluator, Method, PointSampler, Run, Score, address_of, below, clipped,
    is_feasible, other_choice, tied, uniform
)
from mixanneal.kernel.nlp cimport LocalSearch
from mixanneal.kernel.variations cimport VariationSet

import numpy as np

cdef enum:  # all ours
    MOST_IDLE = 100  # then an unchanged point is evaluated after all, so that the run checks its limits
    MOST_REDRAWS = 1000  # of an undefined start; then the method's own trials look further
    FINAL_ITERATIONS = 200  # of the last local search: more meet the rules more exactly, but take longer

ctypedef struct SharedState:
    Sampler sampler
    bint begun
    int idle       # trials in a row that changed nothing
    int64_t tried  # generated trials that were evaluated
    int64_t kept
    int64_t rows   # in the trace


cdef class PublishedMethod(Method):
    """A subclass supplies `advance` and `generate`, and may replace `begin` and `report`."""

    cdef Evaluator evaluator
    cdef SharedState* shared
    cdef int size             # coordinates; the next four are per coordinate
    cdef const int32_t* cells
    cdef const int32_t* kind
    cdef const double* low
    cdef const double* high
    cdef const double* start  # over all cells, or NULL
    cdef VariationSet moves   # the user's, which stand in for `generate`; or None
    cdef LocalSearch local
    cdef PenaltyWeights weights
    cdef int row_width        # of the trace

    # The trial being made.
    cdef int32_t* changed_cells
    cdef double* changed_values
    cdef int changes
    cdef int discrete_seen  # discrete coordinates that it has tried to move
    cdef int discrete_pick  # one of them, at random
    cdef bint pending       # whether it has been proposed
    cdef bint generated     # whether it came from `attempt`

    def __init__(self, Run run not None, start, dict options):
        super().__init__(run)
        self.evaluator = run.evaluator
        space = run.evaluator.space
        lower, upper = space.bounds()
        cells = np.flatnonzero(lower < upper)
        margins = np.where(space.kinds() == <int>REAL, 0.0, 0.5)
        self.size = len(cells)
        self.cells = <int32_t*>self.buffers.copy_of("cells", cells, "int32")
        self.kind = <int32_t*>self.buffers.copy_of("kind", space.kinds()[cells], "int32")
        self.low = <double*>self.buffers.copy_of("low", (lower - margins)[cells], "float64")
        self.high = <double*>self.buffers.copy_of("high", (upper + margins)[cells], "float64")
        if start is not None:
            space.check(start)
            self.start = <double*>self.buffers.copy_of("start", start, "float64")
        self.shared = <SharedState*>self.buffers.block("stride", sizeof(SharedState))
        self.shared.sampler.source = SOURCES.index(options["sampler"])
        self.changed_cells = self.buffers.ints("changed_cells", self.size)
        self.changed_values = self.buffers.doubles("changed_values", self.size)
        self.buffers.doubles("trace", 0)
        self.local = LocalSearch(run)
        self.weights = PenaltyWeights(run.evaluator, self.buffers)
        if options["variations"]:
            self.moves = VariationSet(options["variations"], self.buffers)
            if start is None:  # drawn cell by cell, it would break a permutation
                self.start = self.buffers.doubles("start", space.size)
                PointSampler(run).draw(<double*>self.start)

    def report(self, double factor):
        """The method's details. The user's objective is `factor` times the kernel's."""
        return {}

    def move_counts(self, own_name):
        """How often each move was tried and kept, by its name."""
        if self.moves is not None:
            return self.moves.counts()
        return {own_name: {"tried": self.shared.tried, "kept": self.shared.kept}}

    def per_coordinate(self, per_cell):
        return np.asarray(per_cell)[self.buffers.arrays["cells"]]

    def per_cell(self, per_coordinate):
        """The last axis spread over all cells, with 0 for the fixed ones."""
        *leading, _ = per_coordinate.shape
        spread = np.zeros((*leading, self.evaluator.space.size))
        spread[..., self.buffers.arrays["cells"]] = per_coordinate
        return spread

    def make_room(self, sizes):
        self.buffers.arrays["trace"] = np.zeros(sizes.get("trace", 0) // sizeof(double))

    def trace_rows(self):
        rows = self.buffers.arrays["trace"][:self.shared.rows * self.row_width]
        return rows.reshape(self.shared.rows, self.row_width).copy()

    cdef int step(self) except -1 nogil:
        if self.shared.begun:
            return self.advance()
        self.shared.begun = True
        return self.begin()

    cdef int begin(self) except -1 nogil:
        return self.load_start()

    cdef int advance(self) except -1 nogil:
        """One natural unit of the method, such as a temperature level. The last one ends the run."""
        with gil:
            raise NotImplementedError

    cdef int generate(self) except -1 nogil:
        """Make one trial with `put`, and do nothing else."""
        with gil:
            raise NotImplementedError

    cdef inline double at(self, int i) noexcept nogil:
        return self.evaluator.point[self.cells[i]]

    cdef inline double draw(self) noexcept nogil:
        return draw_uniform(&self.shared.sampler, &self.run.random)

    cdef void put(self, int i, double value) noexcept nogil:
        """As `place`, but a category that changes becomes any other, since categories have no order."""
        if self.kind[i] != REAL and self.changes == 0:
            self.discrete_seen += 1
            if below(&self.run.random, self.discrete_seen) == 0:
                self.discrete_pick = i
        if self.kind[i] == CHOICE and rint(value) != self.at(i):
            value = other_choice(&self.run.random, self.at(i), self.low[i] + 0.5, self.high[i] - 0.5)
        PublishedMethod.place(self, i, value)  # by name, so that it is inlined

    cdef void place(self, int i, double value) noexcept nogil:
        """Add a coordinate's value to the trial, rounded and clipped. No coordinate may be given twice."""
        value = PublishedMethod._snapped(self, i, value)
        if value != self.at(i):
            self.changed_cells[self.changes] = self.cells[i]
            self.changed_values[self.changes] = value
            self.changes += 1

    cdef double _snapped(self, int i, double value) noexcept nogil:
        cdef int cell = self.cells[i]
        if self.kind[i] != REAL:
            value = rint(value) + 0.0  # never a negative zero
        return clipped(value, self.evaluator.space.lower[cell], self.evaluator.space.upper[cell])

    cdef double _any_value(self, int i) noexcept nogil:
        return self.low[i] + uniform(&self.run.random) * (self.high[i] - self.low[i])

    cdef void _nudge(self, int i) noexcept nogil:
        cdef double step = 1 if below(&self.run.random, 2) else -1
        self.put(i, self.at(i) + (step if self.low[i] < self.at(i) + step < self.high[i] else -step))

    cdef double attempt(self) except? -1 nogil:
        """Generate a trial and evaluate it."""
        if self.moves is None:
            self.generate()
        else:
            self.changes = self.moves.draw(self.changed_cells, self.changed_values)
        if self.changes == 0 and self.discrete_seen:  # short jumps round back to where they began
            self._nudge(self.discrete_pick)
        self.generated = self.changes > 0
        return self.evaluate()

    cdef double evaluate(self) except? -1 nogil:
        """Return the trial's change in objective plus penalty. `decide` must follow.

        It is infinite if the trial is undefined, and minus infinity from an undefined point to one no worse.
        """
        cdef const Score* current = &self.evaluator.current
        cdef const Score* trial = &self.evaluator.trial
        cdef int rank, changes = self.changes
        self.changes = self.discrete_seen = 0
        self.shared.idle = 0 if changes else self.shared.idle + 1
        if changes == 0 and self.shared.idle == MOST_IDLE:
            self.changed_cells[0], self.changed_values[0] = self.cells[0], self.at(0)
            changes, self.shared.idle = 1, 0
        if changes == 0 or self.run.halt != RUNNING:
            self.evaluator.trial = self.evaluator.current
            return 0

        self.run.propose(changes, self.changed_cells, self.changed_values)
        self.pending = True
        if trial.undefined or current.undefined:
            return INFINITY if trial.undefined > current.undefined else -INFINITY
        self.weights.observe_trial()
        for rank in range(self.evaluator.ranks):
            if rank == self.evaluator.ranks - 1 or not tied(trial.objective[rank], current.objective[rank]):
                return trial.objective[rank] - current.objective[rank] + self.evaluator.penalty_change
        return self.evaluator.penalty_change

    cdef void decide(self, bint accept) noexcept nogil:
        cdef bint generated = self.generated
        self.generated = False
        if not self.pending:
            return
        self.pending = False
        self.shared.tried += generated
        self.shared.kept += generated and accept
        if generated and self.moves is not None:
            self.moves.learn(accept)
        if accept:
            self.run.commit()
        else:
            self.run.revert()
        if self.evaluator.rule_count:
            self.weights.adapt()

    cdef double energy(self, const Score* score) noexcept nogil:
        """The first objective plus the penalty."""
        if score.undefined:
            return INFINITY
        return (score.objective[0] if self.evaluator.ranks else 0) + score.penalty

    cdef double gap_to_best(self) noexcept nogil:
        """Infinite at an infeasible point, where nearness to the best is no sign of convergence."""
        cdef int rank
        if not is_feasible(&self.evaluator.current):
            return INFINITY
        for rank in range(self.evaluator.ranks):
            if not tied(self.evaluator.current.objective[rank], self.run.best.objective[rank]):
                return fabs(self.evaluator.current.objective[rank] - self.run.best.objective[rank])
        return 0

    cdef int load_start(self) except -1 nogil:
        """Load the given start or a random one, and look further while that is undefined."""
        cdef int i
        if self.start == NULL:
            for i in range(self.size):
                self.evaluator.point[self.cells[i]] = self._snapped(i, self._any_value(i))
            self.run.load(self.evaluator.point)
        else:
            self.run.load(self.start)
        for _ in range(MOST_REDRAWS):
            if not self.evaluator.current.undefined or self.run.halt != RUNNING:
                break
            if self.moves is not None:
                self.decide(self.attempt() < 0)
                continue
            for i in range(self.size):
                self.place(i, self._any_value(i))
            self.decide(self.evaluate() < 0)
        return 0

    cdef int go_to(self, const double* point) except -1 nogil:
        cdef int i
        for i in range(self.size):
            self.place(i, point[self.cells[i]])
        if self.changes:
            self.evaluate()
            self.decide(True)
        return 0

    cdef int polish(self, const double* point, bint smooth, int max_iterations) except -1 nogil:
        """Local search from a point, with the base weights: grown ones would make it ill-conditioned."""
        if self.local.size == 0:
            return 0
        self.go_to(point)
        self.weights.apply(False)
        if smooth:
            self.local.quasi_newton(max_iterations)
        else:
            self.local.direct_search(max_iterations)
        self.weights.apply(True)
        return 0

    cdef int polish_on_rules(self) except -1 nogil:
        """Random trials all but never meet an equality between reals, or an active inequality."""
        if self.evaluator.rule_count and not self.run.best.undefined:
            self.polish(self.run.best_point(), True, FINAL_ITERATIONS)
        return 0

    cdef int conclude(self) except -1 nogil:
        self.polish_on_rules()
        self.run.finish(CONVERGED)
        return 0

    cdef double* new_row(self) except NULL nogil:
        """Append a row to the trace."""
        cdef Py_ssize_t used = self.shared.rows * self.row_width
        self.shared.rows += 1
        with gil:
            rows = self.buffers.arrays["trace"]
            if len(rows) == used:
                rows = self.buffers.arrays["trace"] = np.concatenate([rows, np.zeros(used + self.row_width)])
            return <double*>address_of(rows) + used
