"""One chain's dealings with kinds of cells, rules, ranks and undefined points, for the published methods."""

from libc.math cimport INFINITY, fabs, rint

from mixanneal.kernel.core cimport (
    CHOICE, CONVERGED, REAL, RUNNING, Run, PointSampler, address_of, below, is_feasible, tied, uniform
)

import numpy as np

SOURCES = ("random", "logistic", "sine", "tent", "reciprocal_sine")  # in the order of sampler.Source

cdef enum:
    MOST_IDLE = 100      # then an unchanged point is priced after all, so that the run looks at its limits
    MOST_REDRAWS = 1000  # of an undefined start; then the method's own trials look further
    LANDING_ITERATIONS = 200


cdef class Walk(Method):
    """walk.pxd states the contract."""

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
        self.stride = <Stride*>self.buffers.block("stride", sizeof(Stride))
        self.stride.sampler.source = SOURCES.index(options["sampler"])
        self.changed_cells = self.buffers.ints("changed_cells", self.size)
        self.changed_values = self.buffers.doubles("changed_values", self.size)
        self.buffers.doubles("trace", 0)
        self.local = LocalSearch(run)
        self.weights = Weights(run.evaluator, self.buffers)
        if options["variations"]:
            self.moves = Repertoire(options["variations"], self.buffers)
            if start is None:  # which must not break a permutation
                self.start = self.buffers.doubles("start", space.size)
                PointSampler(run).draw(<double*>self.start)

    def report(self, double factor):
        """The method's details. The user's objective is `factor` times the kernel's."""
        return {}

    def move_counts(self, own_name):
        """How often each move was tried and kept, by its name."""
        if self.moves is not None:
            return self.moves.counts()
        return {own_name: {"tried": self.stride.tried, "kept": self.stride.kept}}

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
        rows = self.buffers.arrays["trace"][:self.stride.rows * self.row_width]
        return rows.reshape(self.stride.rows, self.row_width).copy()

    cdef int step(self) except -1 nogil:
        if self.stride.begun:
            return self.advance()
        self.stride.begun = True
        return self.begin()

    cdef int begin(self) except -1 nogil:
        return self.settle_in()

    cdef int advance(self) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int generate(self) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef void put(self, int i, double value) noexcept nogil:
        cdef int others
        if self.kind[i] != REAL and self.changes == 0:
            self.discrete_seen += 1
            if below(&self.run.random, self.discrete_seen) == 0:
                self.discrete_pick = i
        if self.kind[i] == CHOICE and rint(value) != self.at(i):
            others = <int>(self.high[i] - self.low[i]) - 1
            value = self.low[i] + 0.5 + below(&self.run.random, others)
            value += value >= self.at(i)
        Walk.place(self, i, value)  # by name, so that it is inlined

    cdef void place(self, int i, double value) noexcept nogil:
        value = Walk._snapped(self, i, value)
        if value != self.at(i):
            self.changed_cells[self.changes] = self.cells[i]
            self.changed_values[self.changes] = value
            self.changes += 1

    cdef double _snapped(self, int i, double value) noexcept nogil:
        cdef double lower = self.evaluator.space.lower[self.cells[i]]
        cdef double upper = self.evaluator.space.upper[self.cells[i]]
        if self.kind[i] != REAL:
            value = rint(value) + 0.0  # never a negative zero
        return upper if value > upper else value if value > lower else lower

    cdef void _nudge(self, int i) noexcept nogil:
        cdef double step = 1 if below(&self.run.random, 2) else -1
        self.put(i, self.at(i) + (step if self.low[i] < self.at(i) + step < self.high[i] else -step))

    cdef double attempt(self) except? -1 nogil:
        if self.moves is None:
            self.generate()
        else:
            self.changes = self.moves.draw(self.changed_cells, self.changed_values)
        if self.changes == 0 and self.discrete_seen:  # cold jumps round back to where they began
            self._nudge(self.discrete_pick)
        self.generated = self.changes > 0
        return self.price()

    cdef double price(self) except? -1 nogil:
        cdef const Score* current = &self.evaluator.current
        cdef const Score* trial = &self.evaluator.trial
        cdef int rank, changes = self.changes
        self.changes = self.discrete_seen = 0
        self.stride.idle = 0 if changes else self.stride.idle + 1
        if changes == 0 and self.stride.idle == MOST_IDLE:
            self.changed_cells[0], self.changed_values[0] = self.cells[0], self.at(0)
            changes, self.stride.idle = 1, 0
        if changes == 0 or self.run.halt != RUNNING:
            self.evaluator.trial = self.evaluator.current
            return 0

        self.run.propose(changes, self.changed_cells, self.changed_values)
        self.pending = True
        if trial.undefined or current.undefined:
            return INFINITY if trial.undefined > current.undefined else -INFINITY
        self.weights.watch_trial()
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
        self.stride.tried += generated
        self.stride.kept += generated and accept
        if generated and self.moves is not None:
            self.moves.learn(accept)
        if accept:
            self.run.commit()
        else:
            self.run.revert()
        if self.evaluator.rule_count:
            self.weights.adapt()

    cdef double height(self, const Score* score) noexcept nogil:
        if score.undefined:
            return INFINITY
        return (score.objective[0] if self.evaluator.ranks else 0) + score.penalty

    cdef double above_best(self) noexcept nogil:
        """Infinite at an infeasible point, where nearness to the best is no sign of having settled."""
        cdef int rank
        if not is_feasible(&self.evaluator.current):
            return INFINITY
        for rank in range(self.evaluator.ranks):
            if not tied(self.evaluator.current.objective[rank], self.run.best.objective[rank]):
                return fabs(self.evaluator.current.objective[rank] - self.run.best.objective[rank])
        return 0

    cdef int settle_in(self) except -1 nogil:
        cdef int i
        if self.start == NULL:
            for i in range(self.size):
                self.evaluator.point[self.cells[i]] = self._snapped(
                    i, self.low[i] + uniform(&self.run.random) * (self.high[i] - self.low[i])
                )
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
                self.place(i, self.low[i] + uniform(&self.run.random) * (self.high[i] - self.low[i]))
            self.decide(self.price() < 0)
        return 0

    cdef int go_to(self, const double* point) except -1 nogil:
        cdef int i
        for i in range(self.size):
            self.place(i, point[self.cells[i]])
        if self.changes:
            self.price()
            self.decide(True)
        return 0

    cdef int polish(self, const double* point, bint smooth, int max_iterations) except -1 nogil:
        """Weights that have grown to pin the walk to a rule would make the descent too stiff to slide."""
        if self.local.size == 0:
            return 0
        self.go_to(point)
        self.weights.apply(False)
        if smooth:
            self.local.quasi_newton(max_iterations)
        else:
            self.local.simplex(max_iterations)
        self.weights.apply(True)
        return 0

    cdef int land_on_rules(self) except -1 nogil:
        """Random trials all but never meet an equality between reals, or the edge of an inequality."""
        if self.evaluator.rule_count and not self.run.best.undefined:
            self.polish(self.run.best_point(), True, LANDING_ITERATIONS)
        return 0

    cdef int conclude(self) except -1 nogil:
        self.land_on_rules()
        self.run.finish(CONVERGED)
        return 0

    cdef double* new_row(self) except NULL nogil:
        cdef Py_ssize_t used = self.stride.rows * self.row_width
        self.stride.rows += 1
        with gil:
            rows = self.buffers.arrays["trace"]
            if len(rows) == used:
                rows = self.buffers.arrays["trace"] = np.concatenate([rows, np.zeros(used + self.row_width)])
            return <double*>address_of(rows) + used
