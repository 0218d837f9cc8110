"""Chains of changes that mend what the first one broke."""

from libc.math cimport INFINITY, ceil, fabs, floor, isfinite

from mixanneal.kernel.anneal cimport Chain
from mixanneal.kernel.core cimport (
    CHOICE, REAL, RUNNING, Score, any_reach, below, clipped, coin, other_choice, tied, whole_step
)

from math import prod

import numpy as np

cdef enum:
    LONGEST_CHAIN = 48
    PATIENCE = 5          # changes in a row that may leave the move no nearer to being kept
    DETOUR = 3            # changes that one cell may need to profit from the first
    MOST_CARE = 24
    LEAST_TRIES = 4       # to find any change that helps
    LONGEST_SCAN = 1024
    NEWTON_STEPS = 4
    PROBE_WORK = 6

cdef double DIFFERENCE = 1e-7  # of a real's range, for a rule's slope
cdef double ROUNDING = 1e-9


cdef inline bint is_lower(double rise, double other) noexcept nogil:
    """By more than rounding, which would otherwise settle ties differently in other units."""
    return rise + ROUNDING * fabs(rise) < other


def _starts(owners, count):
    return np.searchsorted(owners, np.arange(count + 1))


cdef class RepairChain(Neighbourhood):
    """mending.pxd states the contract. Instance `rule[k]` reads `cell[k]`, in order of both."""

    def __init__(self, Chain chain, str name, rule, cell, seeds):
        super().__init__(chain, name, LONGEST_CHAIN + 1)
        space, rules, tables = chain.space, chain.evaluator.rule_count, self.tables
        by_cell = np.argsort(cell, kind="stable")
        # Scalars count as one variable, so that each is as likely as the others.
        arrays = [k + 1 if prod(block.shape) > 1 else 0 for k, block in enumerate(space.blocks)]
        variable = np.repeat(arrays, [prod(block.shape) for block in space.blocks])
        seeds = seeds[np.argsort(variable[seeds], kind="stable")]
        kinds, kind = np.unique(variable[seeds], return_inverse=True)
        self.variables = len(kinds)
        self.seeds = <int32_t*>tables.copy_of("seeds", seeds, "int32")
        self.variable = <int32_t*>tables.copy_of("variable", kind, "int32")
        self.first_seed = <int32_t*>tables.copy_of("first seed", _starts(kind, len(kinds)), "int32")

        groups = np.flatnonzero(np.diff(rule, prepend=-1) | np.diff(variable[cell], prepend=-1))
        reals = np.bincount(rule, space.kinds()[cell] == <int>REAL, rules)
        self.first_rule = <int32_t*>tables.copy_of("first rule", _starts(cell[by_cell], space.size), "int32")
        self.rules = <int32_t*>tables.copy_of("rules", rule[by_cell], "int32")
        self.first_group = <int32_t*>tables.copy_of("first group", _starts(rule[groups], rules), "int32")
        self.first_cell = <int32_t*>tables.copy_of("first cell", np.append(groups, len(cell)), "int32")
        self.members = <int32_t*>tables.copy_of("members", cell, "int32")
        self.reads_real = <int32_t*>tables.copy_of("reads real", reals > 0, "int32")
        self.is_changed = tables.ints("is changed", space.size)
        self.shared = tables.ints("shared", LONGEST_SCAN)

    cdef void begin(self) noexcept nogil:
        self._cut(0)
        self.rise = INFINITY
        self.care = <int>any_reach(self.random, MOST_CARE)

    cdef void _cut(self, int count) noexcept nogil:
        cdef int k
        for k in range(count, self.count):
            self.is_changed[self.cells[k]] = False
        self.count, self.hurt_count = count, 0

    cdef int any_seed(self) noexcept nogil:
        if coin(self.random):
            return below(self.random, self.first_seed[self.variables])
        cdef const int32_t* first = self.first_seed + below(self.random, self.variables)
        return first[0] + below(self.random, first[1] - first[0])

    cdef int disturb(self, int seed) except -1 nogil:
        cdef const int32_t* first = self.first_seed + self.variable[seed]
        cdef int other, cell = self.seeds[seed]
        cdef double value = self.other_value(cell), held = self.point[cell]
        if below(self.random, 3) == 0:
            other = self._holder(self.seeds + first[0], first[1] - first[0], value)
            if other >= 0 and self.space.lower[other] <= held <= self.space.upper[other]:
                self.cells[0], self.values[0], self.is_changed[other], self.count = other, held, True, 1
        return self.extend(cell, value)

    cdef double other_value(self, int cell) noexcept nogil:
        if self.space.kind[cell] == CHOICE:
            return other_choice(self.random, self.point[cell], self.space.lower[cell], self.space.upper[cell])
        return whole_step(self.random, self.point[cell], self.space.lower[cell], self.space.upper[cell])

    cdef int grow(self, double threshold) except -1 nogil:
        cdef double least = self.rise
        cdef int idle = 0
        while self.rise > threshold and self.hurt_count and self.count < LONGEST_CHAIN and idle < PATIENCE:
            if not self.mend(self.hurt[0]):
                break
            idle = 0 if is_lower(self.rise, least) else idle + 1
            least = min(least, self.rise)
        return 0

    cdef int exploit(self, double threshold) except -1 nogil:
        cdef int first = self.first_rule[self.cells[0]], rules = self.first_rule[self.cells[0] + 1] - first
        cdef int k, rule, kept, offset = below(self.random, rules)
        cdef double before
        self.care = MOST_CARE
        for k in range(min(rules, <int>LONGEST_CHAIN)):
            rule, kept, before = self.rules[first + (offset + k) % rules], self.count, self.rise
            if before <= threshold or kept + DETOUR >= LONGEST_CHAIN:
                break
            self.hurt_count = 0
            if self.mend(Hurt(rule, -1, INFINITY)):
                while self.hurt_count and self.count < kept + DETOUR and self.mend(self.hurt[0]):
                    pass
            if self.hurt_count or not is_lower(self.rise, before) or self.count == kept:
                self._cut(kept)
                self.rise = before
        return 0

    cdef int extend(self, int cell, double value) except -1 nogil:
        cdef const double* violations = self.chain.evaluator.violations
        cdef int k, entry, rule, seen, broken = 0
        self.cells[self.count], self.values[self.count], self.is_changed[cell] = cell, value, True
        self.count += 1
        self.hurt_count, self.rise = 0, INFINITY
        if self.chain.run.halt != RUNNING:
            return 0
        self.rise = self._price(self.count)
        for k in range(self.count if self.chain.evaluator.trial.broken and self.rise < INFINITY else 0):
            cell = self.cells[k]
            for entry in range(self.first_rule[cell], self.first_rule[cell + 1]):
                rule = self.rules[entry]
                if self.spares_reals and self.reads_real[rule]:
                    continue
                if violations[rule] > 0 and broken < MOST_HURT:
                    self.hurt[broken], seen = Hurt(rule, k, violations[rule]), 0
                    while self.hurt[seen].rule != rule:
                        seen += 1
                    broken += seen == broken
            self.chain.work += (self.first_rule[cell + 1] - self.first_rule[cell]) // 4
        self.chain.run.revert()
        for k in range(broken):
            if self.hurt[k].violation > violations[self.hurt[k].rule]:
                self.hurt[self.hurt_count] = self.hurt[k]
                self.hurt_count += 1
        return 0

    cdef int mend(self, Hurt hurt) except -1 nogil:
        cdef Option best = Option(-1, 0, INFINITY)
        cdef int groups = self.first_group[hurt.rule + 1] - self.first_group[hurt.rule]
        cdef int tried = 0, turn = 0, group, cell, count, holder
        cdef double value, rise = self.rise
        if groups == 0:
            return 0
        count = self._common_cells(hurt.rule)
        for _ in range(min(count, 2)):
            self._try_cell(hurt, self.shared[below(self.random, count)], &best)
        while tried < (self.care if best.cell >= 0 else max(self.care, <int>LEAST_TRIES)):
            group = self.first_group[hurt.rule] + below(self.random, groups)
            count = self.first_cell[group + 1] - self.first_cell[group]
            cell = self.members[self.first_cell[group] + below(self.random, count)]
            if hurt.cause >= 0 and count > 2 and self.space.kind[cell] != REAL:
                # What competes with a cell holds its new value. What depends on it holds its old one.
                value = self.point[self.cells[hurt.cause]] if turn % 2 else self.values[hurt.cause]
                value = value if best.cell < 0 else self.point[best.cell]
                holder = self._holder(self.members + self.first_cell[group], count, value)
                cell, turn = cell if holder < 0 else holder, turn + 1
            tried += max(1, self._try_cell(hurt, cell, &best))
            if best.cell >= 0 and count <= 2:
                break
        self.rise = rise
        if best.cell >= 0:
            self.extend(best.cell, best.value)
        return best.cell >= 0

    cdef int _try_cell(self, Hurt hurt, int cell, Option* best) except -1 nogil:
        """Returns how many values it tried."""
        cdef double lower = self.space.lower[cell], upper = self.space.upper[cell], value
        cdef int count
        if self.is_changed[cell]:
            return 0
        if self.space.kind[cell] == REAL or (self.space.kind[cell] != CHOICE and upper > lower + 1):
            return self._solve(hurt, cell, best)
        count, value = <int>min(self.care, upper - lower), self.other_value(cell)
        if hurt.cause >= 0 and coin(self.random):
            value = clipped(self.point[self.cells[hurt.cause]], lower, upper)
        for _ in range(count):
            if value == self.point[cell]:
                value = value + 1 if value < upper else lower
            self._try(hurt, cell, value, best)
            value = value + 1 if value < upper else lower
        return count

    cdef int _try(self, Hurt hurt, int cell, double value, Option* best) except -1 nogil:
        if self._probe(hurt.rule, cell, value) < hurt.violation and is_lower(self.rise, best.rise):
            best[0] = Option(cell, value, self.rise)
        return 0

    cdef int _solve(self, Hurt hurt, int cell, Option* best) except -1 nogil:
        """Newton's method on the violation, as a function of one cell."""
        cdef double lower = self.space.lower[cell], upper = self.space.upper[cell]
        cdef bint real = self.space.kind[cell] == REAL
        cdef double value = self.point[cell], violation = hurt.violation, step, slope, aim, left
        cdef int k
        for k in range(NEWTON_STEPS if real else 1):
            step = DIFFERENCE * (upper - lower) if real else 1
            if value + step > upper or (value - step >= lower and coin(self.random)):
                step = -step
            left = self._probe(hurt.rule, cell, value + step)
            slope = (left - violation) / step
            if slope == 0 and not real:  # a plateau, as under `!=`
                aim = self.other_value(cell)
            elif slope == 0 or not isfinite(slope):
                break
            else:
                aim = clipped(value - violation / slope, lower, upper)
            if not real:
                aim = ceil(aim) if coin(self.random) else floor(aim)
            if aim == value:
                break
            left = self._probe(hurt.rule, cell, aim)
            if not left < violation:
                break
            if is_lower(self.rise, best.rise) or (k and best.cell == cell):
                best[0] = Option(cell, aim, self.rise)
            value, violation = aim, left
            if violation == 0:
                break
        return 4

    cdef double _probe(self, int rule, int cell, double value) except? -1 nogil:
        """A rule's violation if the move had one more change, and in `rise` the energy's."""
        cdef double violation = INFINITY
        if self.chain.run.halt == RUNNING:
            self.cells[self.count], self.values[self.count] = cell, value
            self.rise = self._price(self.count + 1)
            if self.rise < INFINITY:
                violation = self.chain.evaluator.violations[rule]
            self.chain.run.revert()
        return violation

    cdef double _price(self, int count) except? -1 nogil:
        """Leaves the proposal pending."""
        cdef const Score* trial = &self.chain.evaluator.trial
        cdef int rank = self.chain.rank
        self.chain.run.propose(count, self.cells, self.values)
        self.chain.work += PROBE_WORK
        if trial.undefined:
            return INFINITY
        cdef double before = self.chain.evaluator.current.objective[rank]
        cdef double cost = 0 if tied(trial.objective[rank], before) else trial.objective[rank] - before
        return self.chain.has_objective * cost + self.chain.evaluator.penalty_change

    cdef int _holder(self, const int32_t* cells, int count, double value) noexcept nogil:
        """One of the cells that holds a value and is not yet in the move, or -1."""
        cdef int scanned, k = below(self.random, count)
        for scanned in range(min(count, <int>LONGEST_SCAN)):
            if self.point[cells[k]] == value and not self.is_changed[cells[k]]:
                self.chain.work += scanned // 4
                return cells[k]
            k = k + 1 if k + 1 < count else 0
        self.chain.work += count // 4
        return -1

    cdef int _common_cells(self, int rule) noexcept nogil:
        """Lists the free cells that a rule shares with the last one hurt: a change there may mend both."""
        if self.hurt_count < 2:
            return 0
        cdef int other = self.hurt[self.hurt_count - 1].rule, count = 0, mine, theirs
        cdef int k = self._first_member(rule), end = self._first_member(rule + 1)
        cdef int j = self._first_member(other), other_end = self._first_member(other + 1)
        if end - k + other_end - j > LONGEST_SCAN:
            return 0
        self.chain.work += (end - k + other_end - j) // 4
        while k < end and j < other_end:
            mine, theirs = self.members[k], self.members[j]
            self.shared[count] = mine
            count += mine == theirs and not self.is_changed[mine]
            k += mine <= theirs
            j += theirs <= mine
        return count
