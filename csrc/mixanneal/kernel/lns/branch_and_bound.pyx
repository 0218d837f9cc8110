"""Branching on fractional columns."""

cimport cython
from libc.math cimport fabs, floor

from mixanneal.kernel.core cimport below, uniform

cdef int PIVOTS_PER_NODE = 5000
cdef double FRACTIONAL = 1e-9
cdef double LEARNING = 0.3  # of a column's rises


@cython.final
cdef class BranchAndBound:
    """tree.pxd states the contract. What it remembers goes into `buffers`."""

    def __init__(self, Buffers buffers not None, DualSimplex simplex not None, lower, upper):
        self.simplex, self.random, self.count = simplex, &simplex.run.random, len(lower)
        self.columns = <Column*>buffers.block("tree.columns", self.count * sizeof(Column))
        for k, (least, most) in enumerate(zip(lower.tolist(), upper.tolist())):
            self.columns[k].least = self.columns[k].low = least
            self.columns[k].most = self.columns[k].high = most
        self.tables = Buffers()
        self.most_depth = 4 * self.count + 64
        self.branches = <Branch*>self.tables.block("branches", self.most_depth * sizeof(Branch))

    cdef void bound(self, int column, double low, double high) noexcept nogil:
        if low != self.columns[column].low or high != self.columns[column].high:
            self.columns[column].low, self.columns[column].high = low, high
            self.simplex.bound(column, low, high)

    cdef void begin(self, const Vector* free, int most_backtracks, double scale) noexcept nogil:
        self.free, self.most_backtracks = free, most_backtracks
        self.least_rise = 1e-3 * min(max(scale, 1e-100), 1e100)
        self.style = below(self.random, STYLES)
        self.depth = self.backtracks = 0
        self.has_seen_all = self.has_skipped = self.is_at_solution = False

    cdef int find_next(self, double cutoff) except -1 nogil:
        cdef int outcome, column
        if self.is_at_solution and not self._backtrack():
            return False
        while True:
            outcome = self.simplex.solve(cutoff, PIVOTS_PER_NODE)
            if outcome != SOLVED and outcome != CUT_OFF:
                return False
            if self.depth:
                self._learn(&self.branches[self.depth - 1], min(self.simplex.basis.objective, cutoff))
            if outcome == SOLVED:
                column = self._branching_column()
                if column < 0:
                    self.is_at_solution = True
                    return True
                if self.depth < self.most_depth:
                    self._branch(column)
                    continue
                self.has_skipped = True
            if not self._backtrack():
                return False

    cdef int _branching_column(self) noexcept nogil:
        """Mostly the fractional column that has lately raised the objective most in both ways; or -1."""
        cdef const Column* known
        cdef double value, share, worth, most = 0
        cdef int k, column = -1
        for k in range(self.free.count):
            known, value = &self.columns[self.free.listed[k]], self.simplex.value(self.free.listed[k])
            share = value - floor(value) if known.low < value < known.high else 0
            if FRACTIONAL < share < 1 - FRACTIONAL:
                worth = share * (1 + 0.5 * uniform(self.random))
                if self.style != FULLEST:
                    worth *= (known.rises[0] + self.least_rise) * (known.rises[1] + self.least_rise)
                    worth *= 1 - share
                if worth > most:
                    column, most = self.free.listed[k], worth
        return column

    cdef void _branch(self, int column) noexcept nogil:
        cdef const Column* known = &self.columns[column]
        cdef Branch* branch = &self.branches[self.depth]
        cdef double value = self.simplex.value(column)
        branch[0] = Branch(column, True, False, known.low, known.high, value, self.simplex.basis.objective)
        if self.style == NEAREST:
            branch.goes_up = value - floor(value) > 0.15 + 0.5 * uniform(self.random)
        elif self.style == GUIDED:
            branch.goes_up = known.base > value
        self.depth += 1
        self._follow(branch)

    cdef bint _backtrack(self) noexcept nogil:
        """Returns whether there is another branch to try."""
        cdef Branch* branch
        self.backtracks += 1
        while self.depth and self.backtracks <= self.most_backtracks:
            branch = &self.branches[self.depth - 1]
            if not branch.is_last:
                branch.goes_up, branch.is_last = not branch.goes_up, True
                self._follow(branch)
                return True
            self.bound(branch.column, branch.low, branch.high)
            self.depth -= 1
        self.has_seen_all = self.depth == 0 and not self.has_skipped
        return False

    cdef void _follow(self, const Branch* branch) noexcept nogil:
        if branch.goes_up:
            self.bound(branch.column, floor(branch.value) + 1, branch.high)
        else:
            self.bound(branch.column, branch.low, floor(branch.value))

    cdef void _learn(self, const Branch* branch, double objective) noexcept nogil:
        cdef double* rise = &self.columns[branch.column].rises[branch.goes_up]
        cdef double distance = max(0.05, fabs(floor(branch.value) + branch.goes_up - branch.value))
        rise[0] += LEARNING * (max(0, objective - branch.objective) / distance - rise[0])
