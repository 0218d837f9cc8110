"""The steps of branch and bound. branch_and_bound.pxd describes it."""

cimport cython
from libc.math cimport fabs, floor

from mixanneal.kernel.core cimport below, uniform

cdef int PIVOTS_PER_NODE = 5000  # then the search is given up; more solve harder nodes, and stall for longer
cdef double INTEGRALITY = 1e-9  # a value this near to an integer is not branched on
cdef double PSEUDOCOST_RATE = 0.3  # the weight of the latest branch: more adapts sooner, and is noisier
cdef double LEAST_PSEUDOCOST = 1e-3  # of the scale; more lets fractions count for more than pseudocosts
cdef double LEAST_DISTANCE = 0.05  # that a rise is divided by, so that a tiny fraction cannot inflate it

# Noise makes dives differ from each other, and each a little worse.
cdef double SCORE_NOISE = 0.5
cdef double LEAST_ROUND_UP = 0.15, ROUNDING_NOISE = 0.5  # NEAREST's threshold, and its spread


@cython.final
cdef class BranchAndBound:
    """`lower` and `upper` bound the integer columns. The state for checkpoints goes into `buffers`."""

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
        self.least_pseudocost = LEAST_PSEUDOCOST * min(max(scale, 1e-100), 1e100)
        self.diving_rule = below(self.random, DIVING_RULES)
        self.depth = self.backtracks = 0
        self.is_complete = self.has_skipped = self.is_at_solution = False

    cdef int find_next(self, double cutoff) except -1 nogil:
        cdef int outcome, column
        if self.is_at_solution and not self._backtrack():
            return False
        while True:
            outcome = self.simplex.solve(cutoff, PIVOTS_PER_NODE)
            if outcome != SOLVED and outcome != CUT_OFF:
                return False
            if self.depth:
                self._observe(&self.branches[self.depth - 1], min(self.simplex.basis.objective, cutoff))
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
        """The fractional column with the best score, or -1 if there is none."""
        cdef const Column* data
        cdef double value, fraction, score, most = 0, least = self.least_pseudocost
        cdef int k, column = -1
        for k in range(self.free.count):
            data, value = &self.columns[self.free.listed[k]], self.simplex.value(self.free.listed[k])
            fraction = value - floor(value) if data.low < value < data.high else 0
            if INTEGRALITY < fraction < 1 - INTEGRALITY:
                score = fraction * (1 + SCORE_NOISE * uniform(self.random))
                if self.diving_rule != LARGEST_FRACTION:
                    score *= (data.pseudocosts[0] + least) * (data.pseudocosts[1] + least)
                    score *= 1 - fraction
                if score > most:
                    column, most = self.free.listed[k], score
        return column

    cdef void _branch(self, int column) noexcept nogil:
        cdef const Column* data = &self.columns[column]
        cdef Branch* branch = &self.branches[self.depth]
        cdef double value = self.simplex.value(column)
        branch[0] = Branch(column, True, False, data.low, data.high, value, self.simplex.basis.objective)
        if self.diving_rule == NEAREST:
            branch.goes_up = value - floor(value) > LEAST_ROUND_UP + ROUNDING_NOISE * uniform(self.random)
        elif self.diving_rule == GUIDED:
            branch.goes_up = data.base > value
        self.depth += 1
        self._apply_branch(branch)

    cdef bint _backtrack(self) noexcept nogil:
        """Returns whether there is another branch to try."""
        cdef Branch* branch
        self.backtracks += 1
        while self.depth and self.backtracks <= self.most_backtracks:
            branch = &self.branches[self.depth - 1]
            if not branch.is_last:
                branch.goes_up, branch.is_last = not branch.goes_up, True
                self._apply_branch(branch)
                return True
            self.bound(branch.column, branch.low, branch.high)
            self.depth -= 1
        self.is_complete = self.depth == 0 and not self.has_skipped
        return False

    cdef void _apply_branch(self, const Branch* branch) noexcept nogil:
        if branch.goes_up:
            self.bound(branch.column, floor(branch.value) + 1, branch.high)
        else:
            self.bound(branch.column, branch.low, floor(branch.value))

    cdef void _observe(self, const Branch* branch, double objective) noexcept nogil:
        """Update the pseudocost of a branch from the objective of its child."""
        cdef double* pseudocost = &self.columns[branch.column].pseudocosts[branch.goes_up]
        cdef double distance = max(LEAST_DISTANCE, fabs(floor(branch.value) + branch.goes_up - branch.value))
        pseudocost[0] += PSEUDOCOST_RATE * (max(0, objective - branch.objective) / distance - pseudocost[0])
