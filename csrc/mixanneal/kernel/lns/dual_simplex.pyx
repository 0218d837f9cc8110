"""The steps of the dual simplex method. dual_simplex.pxd describes it."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from mixanneal.kernel.core cimport RUNNING, offsets

import numpy as np

# Per unit of a row's excess, where the most expensive column costs about 1. A lower one lets rows be broken
# for profit; a higher one swamps the costs in rounding.
cdef double ELASTIC_COST = 1e5

# Tighter tolerances give more exact solutions, but mistake more rounding errors for facts.
cdef double PRIMAL_TOLERANCE = 1e-9, RELATIVE_TOLERANCE = 1e-14
cdef double DUAL_TOLERANCE = 1e-11   # which Harris's test uses to choose a larger pivot
cdef double PIVOT_TOLERANCE = 1e-7
cdef double NEGLIGIBLE = 1e-12       # entries below this are dropped
cdef double PIVOT_MISMATCH = 1e-6    # between a pivot as its row and as its column give it, before a restart
cdef double MOST_DEVEX_WEIGHT = 1e6  # beyond this a weight has drifted too far, and is reset

# A restart from the slack basis takes the place of refactoring: rarer ones save pivots, and let errors grow.
cdef int PIVOTS_PER_START = 200  # per row of the inverse,
cdef int SPARE_ROWS = 100        # counting so many more


cdef inline double infeasibility(const Variable* variable) noexcept nogil:
    """The signed change that would bring a basic variable's value into line with its status."""
    if variable.status == BELOW:
        return min(0, variable.low - variable.value)
    if variable.status == ABOVE:
        return max(0, variable.high - variable.value)
    if variable.status == INSIDE:
        return max(0, variable.low - variable.value) + min(0, variable.high - variable.value)
    return 0


cdef Matrix matrix_of(Buffers tables, str name, line, other, amount, int lines):
    order = np.argsort(line, kind="stable")
    return Matrix(
        <int32_t*>tables.copy_of(f"{name} starts", offsets(line, lines), "int32"),
        <int32_t*>tables.copy_of(f"{name} indices", other[order], "int32"),
        <double*>tables.copy_of(f"{name} values", amount[order], "float64"),
    )


@cython.final
cdef class DualSimplex:
    """`scaled` comes from heuristics/lns/scaling.py. The state for checkpoints goes into `buffers`."""

    def __init__(self, Run run not None, Buffers buffers not None, scaled, int capacity):
        cdef Buffers tables = Buffers()
        self.run, self.tables, self.capacity = run, tables, capacity + 1
        self.columns, self.count = len(scaled.costs), len(scaled.lower)
        activity = scaled.row + self.columns
        self.by_row = matrix_of(tables, "by row", activity, scaled.column, scaled.amount, self.count)
        self.by_column = matrix_of(tables, "by column", scaled.column, activity, scaled.amount, self.columns)
        self.costs = <double*>tables.copy_of("costs", scaled.costs, "float64")
        self.units = <double*>tables.copy_of("units", scaled.units, "float64")
        self.cost_unit = scaled.cost_unit
        self.pivot_row = new_vector(tables, "pivot row", self.count)
        self.changes = new_vector(tables, "changes", self.count)
        self.tight_part = new_vector(tables, "tight part", self.capacity)
        self.candidates = <Candidate*>tables.block("candidates", self.count * sizeof(Candidate))

        self.basis = <Basis*>buffers.block("simplex", sizeof(Basis))
        self.vars = <Variable*>buffers.block("simplex.quantities", self.count * sizeof(Variable))
        self.queue = buffers.ints("simplex.suspects", self.count)
        self.basic = buffers.ints("simplex.basic", self.capacity)
        self.tight = buffers.ints("simplex.tight", self.capacity)
        self.inverse = buffers.doubles("simplex.inverse", self.capacity * self.capacity)
        for k, (low, high) in enumerate(zip(scaled.lower.tolist(), scaled.upper.tolist())):
            self.vars[k].low, self.vars[k].high = low, high
        self._restart()

    cdef double value(self, int column) noexcept nogil:
        return self.vars[column].value * self.units[column]

    cdef double reduced_cost(self, int column) noexcept nogil:
        return self.vars[column].reduced_cost * self.cost_unit / self.units[column]

    cdef void bound(self, int column, double low, double high) noexcept nogil:
        cdef Variable* variable = &self.vars[column]
        cdef double before = variable.value
        variable.low, variable.high = low / self.units[column], high / self.units[column]
        if variable.status == INSIDE:
            self._enqueue(column)
        else:
            self._set_nonbasic(column, AT_LOW if variable.reduced_cost >= 0 else AT_HIGH)
            self.basis.objective += self.cost_unit * variable.reduced_cost * (variable.value - before)

    cdef int solve(self, double cutoff, int most_pivots) except -1 nogil:
        cdef int leaving, scanned
        self.update_values()
        for _ in range(most_pivots):
            if self.basis.objective > cutoff:
                return CUT_OFF
            if self.run.halt != RUNNING:
                break
            leaving = self._choose_leaving()
            if leaving < 0:
                return SOLVED
            if self.capacity - 1 <= self.basis.size < min(self.columns, self.count - self.columns):
                return TOO_LARGE
            scanned = self._pivot(leaving)
            if scanned == 0 or self.basis.pivots > PIVOTS_PER_START * (self.basis.size + SPARE_ROWS):
                self._restart()
            self.run.count_refused(min(max(1, scanned), self.run.remaining()))
        return UNFINISHED

    cdef void refine(self) noexcept nogil:
        cdef Variable* row
        cdef double activity
        cdef int k, entry
        self.update_values()
        for k in range(self.columns, self.count):
            row, activity = &self.vars[k], 0
            for entry in range(self.by_row.starts[k], self.by_row.starts[k + 1]):
                activity += self.by_row.values[entry] * self.vars[self.by_row.indices[entry]].value
            if fabs(activity - row.value) > NEGLIGIBLE:
                add(&self.changes, k, activity - row.value)
        self.update_values()
        self.basis.objective = self.cost_unit * self._cost()

    cdef double _cost(self) noexcept nogil:
        cdef const Variable* row
        cdef double cost = 0
        cdef int k
        for k in range(self.columns):
            cost += self.costs[k] * self.vars[k].value
        for k in range(self.columns, self.count):
            row = &self.vars[k]
            if row.status == BELOW or row.status == ABOVE:
                cost += row.reduced_cost * ((row.low if row.status == BELOW else row.high) - row.value)
        return cost

    cdef void _restart(self) noexcept nogil:
        """Begin again from the slack basis, with each column at the bound that its cost prefers."""
        cdef Variable* variable
        cdef int k
        self.basis[0] = Basis(0, 0, 0, 0)
        for k in range(self.count):
            variable = &self.vars[k]
            variable[0] = Variable(0, variable.low, variable.high, 0, 1, INSIDE, -1, False)
            self._enqueue(k)
        for k in range(self.columns):
            self.vars[k].reduced_cost = self.costs[k]
            self._set_nonbasic(k, AT_LOW if self.costs[k] >= 0 else AT_HIGH)
        self.update_values()
        self.basis.objective = self.cost_unit * self._cost()

    cdef int _choose_leaving(self) noexcept nogil:
        """Devex pricing: the basic variable with the largest weighted infeasibility, or -1."""
        cdef Variable* variable
        cdef double excess, furthest = 0
        cdef int k, kept = 0, leaving = -1
        for k in range(self.basis.queued):
            variable = &self.vars[self.queue[k]]
            excess = infeasibility(variable)
            variable.is_queued = fabs(excess) > PRIMAL_TOLERANCE + RELATIVE_TOLERANCE * fabs(variable.value)
            if variable.is_queued and excess * excess > furthest * variable.weight:
                leaving, furthest = self.queue[k], excess * excess / variable.weight
            self.queue[kept] = self.queue[k]
            kept += variable.is_queued
        self.basis.queued = kept
        return leaving

    cdef int _pivot(self, int leaving) noexcept nogil:
        """Returns how many variables it has scanned, or 0 if rounding has spoilt the inverse."""
        cdef Variable* out = &self.vars[leaving]
        cdef int direction = 1 if infeasibility(out) > 0 else -1
        cdef double target = out.value + infeasibility(out), step
        self.basis.pivots += 1
        self._compute_pivot_row(leaving)
        cdef int scanned = 1 + self.pivot_row.count + self.basis.size // 16
        cdef const Candidate* nearest = self._ratio_test(leaving, direction, &step)
        if step == INFINITY:
            return 0
        self._update_duals(leaving, direction * step)
        if nearest == NULL:  # it is cheapest to leave the row beyond that bound
            out.status -= 2 * direction
            out.reduced_cost = -out.status // 2 * ELASTIC_COST
            return scanned

        cdef int entering = nearest.variable
        cdef double alpha = self.pivot_row.values[entering], weight = out.weight / (alpha * alpha)
        if entering < self.columns:
            add_line(&self.changes, &self.by_column, entering, 1)
        else:
            add(&self.changes, entering, -1)
        self._ftran()
        if fabs(self.changes.values[leaving] - alpha) > PIVOT_MISMATCH * fabs(alpha):
            clear(&self.changes)
            return 0
        self._update_weights(weight)
        scanned += self.changes.count // 2
        step = (target - out.value) / alpha
        self._update_inverse(leaving, entering, alpha)
        self._update_primals(step)

        cdef Variable* each = &self.vars[entering]
        each.value += step
        each.status, each.reduced_cost = nearest.status, -nearest.status // 2 * ELASTIC_COST
        each.weight = max(1, min(weight, MOST_DEVEX_WEIGHT))
        out.status -= direction if out.status == INSIDE else out.status // 2
        out.value = out.low if out.status == AT_LOW else out.high
        self._enqueue(entering)
        return scanned

    cdef const Candidate* _ratio_test(self, int leaving, int direction, double* step) noexcept nogil:
        """Set the dual step and return what enters, or NULL. Columns on the way flip their bounds."""
        cdef double excess = fabs(infeasibility(&self.vars[leaving])), further, absorbed
        cdef double longest = INFINITY if leaving < self.columns else ELASTIC_COST
        cdef int count = self._list_candidates(direction)
        cdef const Variable* column
        cdef Candidate* nearest
        step[0] = 0
        while True:
            nearest = &self.candidates[self._harris_choice(count)]
            further = min(longest, max(step[0], nearest.slack / nearest.alpha)) if count else longest
            self.basis.objective += self.cost_unit * (further - step[0]) * excess
            step[0] = further
            if further == longest or nearest.variable >= self.columns:
                break
            column = &self.vars[nearest.variable]
            absorbed = nearest.alpha * (column.high - column.low)
            if absorbed >= excess - PRIMAL_TOLERANCE:
                break
            self._set_nonbasic(nearest.variable, -column.status)
            excess, count = excess - absorbed, count - 1
            nearest[0] = self.candidates[count]
        self.update_values()
        return NULL if further == longest else nearest

    cdef void _update_weights(self, double factor) noexcept nogil:
        cdef double weight
        cdef int k, each
        for k in range(self.changes.count):
            each = self.changes.listed[k]
            weight = max(self.vars[each].weight, factor * self.changes.values[each] ** 2)
            self.vars[each].weight = weight if weight < MOST_DEVEX_WEIGHT else 1

    cdef void _compute_pivot_row(self, int leaving) noexcept nogil:
        """Its entries for the tight rows first (BTRAN), and from them those for the columns."""
        cdef double* along = self.tight_part.values
        cdef const double* line
        cdef int entry, position, k, size = self.basis.size
        clear(&self.pivot_row)
        clear(&self.tight_part)
        if leaving < self.columns:
            line = self.inverse + self.vars[leaving].position * self.capacity
            memcpy(along, line, size * sizeof(double))
        else:
            add_line(&self.pivot_row, &self.by_row, leaving, 1)
            for entry in range(self.by_row.starts[leaving], self.by_row.starts[leaving + 1]):
                position = self.vars[self.by_row.indices[entry]].position
                line = self.inverse + max(0, position) * self.capacity
                for k in range(size if position >= 0 else 0):
                    along[k] += self.by_row.values[entry] * line[k]
        for k in range(size):
            if fabs(along[k]) > NEGLIGIBLE:
                add(&self.tight_part, k, 0)
                add(&self.pivot_row, self.tight[k], along[k])
                add_line(&self.pivot_row, &self.by_row, self.tight[k], -along[k])
            else:
                along[k] = 0

    cdef int _list_candidates(self, int direction) noexcept nogil:
        """List the nonbasic variables whose reduced costs limit the dual step. Returns their count."""
        cdef const Variable* variable
        cdef double alpha, slack
        cdef int k, each, way, count = 0
        cdef bint inwards
        for k in range(self.pivot_row.count):
            each = self.pivot_row.listed[k]
            variable, alpha = &self.vars[each], direction * self.pivot_row.values[each]
            way = 1 if alpha > 0 else -1
            inwards = variable.status == -way and variable.low < variable.high
            if variable.status & 1 and fabs(alpha) > PIVOT_TOLERANCE and (inwards or each >= self.columns):
                slack = max(0, way * variable.reduced_cost + (0 if inwards else ELASTIC_COST))
                self.candidates[count] = Candidate(each, INSIDE if inwards else 2 * way, fabs(alpha), slack)
                count += 1
        return count

    cdef int _harris_choice(self, int count) noexcept nogil:
        """Of the candidates whose ratio is the least within the tolerance, that with the largest pivot."""
        cdef const Candidate* candidates = self.candidates
        cdef double limit = INFINITY, largest = 0
        cdef int k, nearest = 0
        for k in range(count):
            if candidates[k].slack + DUAL_TOLERANCE < limit * candidates[k].alpha:
                nearest, limit = k, (candidates[k].slack + DUAL_TOLERANCE) / candidates[k].alpha
                largest = candidates[k].alpha
        for k in range(count):
            if candidates[k].slack <= limit * candidates[k].alpha and candidates[k].alpha > largest:
                nearest, largest = k, candidates[k].alpha
        return nearest

    cdef void _update_duals(self, int leaving, double step) noexcept nogil:
        cdef int k, each
        for k in range(self.pivot_row.count):
            each = self.pivot_row.listed[k]
            if self.vars[each].status & 1:
                self.vars[each].reduced_cost -= step * self.pivot_row.values[each]
        self.vars[leaving].reduced_cost += step

    cdef void _update_inverse(self, int leaving, int entering, double alpha) noexcept nogil:
        """The inverse gets a row for an entering column, and a column for a leaving row; or it loses them."""
        cdef int k, j, each, size = self.basis.size, rows = size, columns = size, width = self.capacity
        cdef const int32_t* positions = self.tight_part.listed
        cdef double* along = self.tight_part.values
        cdef double* line
        cdef double factor
        clear(&self.tight_part)
        for k in range(self.pivot_row.count):
            each = self.pivot_row.listed[k]
            if each >= self.columns:
                add(&self.tight_part, self.vars[each].position, self.pivot_row.values[each])
        if leaving >= self.columns:
            add(&self.tight_part, size, -1)
            for k in range(size):
                self.inverse[k * width + size] = 0
            self.tight[size], self.vars[leaving].position, columns = leaving, size, size + 1
        for k in range(self.changes.count):
            each = self.changes.listed[k]
            if each < self.columns:
                line = self.inverse + self.vars[each].position * width
                factor = self.changes.values[each] / alpha
                for j in range(self.tight_part.count):
                    line[positions[j]] -= factor * along[positions[j]]
        if entering < self.columns:
            for k in range(columns):
                self.inverse[size * width + k] = -along[k] / alpha
            self.basic[size], self.vars[entering].position, rows = entering, size, size + 1

        if leaving < self.columns:
            rows, j = rows - 1, self.vars[leaving].position
            for k in range(columns):
                self.inverse[j * width + k] = self.inverse[rows * width + k]
            self.basic[j] = self.basic[rows]
            self.vars[self.basic[j]].position = j
            self.vars[leaving].position = -1
        if entering >= self.columns:
            columns, j = columns - 1, self.vars[entering].position
            for k in range(rows):
                self.inverse[k * width + j] = self.inverse[k * width + columns]
            self.tight[j] = self.tight[columns]
            self.vars[self.tight[j]].position = j
            self.vars[entering].position = -1
        self.basis.size = rows

    cdef void _set_nonbasic(self, int column, int status) noexcept nogil:
        """Put a column at one of its bounds. The basic values are out of date until `update_values`."""
        cdef Variable* variable = &self.vars[column]
        cdef double value = variable.low if status == AT_LOW else variable.high
        if value != variable.value:
            add_line(&self.changes, &self.by_column, column, value - variable.value)
        variable.value, variable.status = value, status

    cdef void _ftran(self) noexcept nogil:
        """Add the changes of the basic columns that keep the tight rows where they are."""
        cdef const int32_t* positions = self.tight_part.listed
        cdef const double* line
        cdef double change
        cdef int k, j, position
        clear(&self.tight_part)
        for k in range(self.changes.count):
            position = self.vars[self.changes.listed[k]].position
            if position >= 0:
                add(&self.tight_part, position, self.changes.values[self.changes.listed[k]])
        for k in range(self.basis.size if self.tight_part.count else 0):
            line, change = self.inverse + k * self.capacity, 0
            for j in range(self.tight_part.count):
                change -= line[positions[j]] * self.tight_part.values[positions[j]]
            if fabs(change) > NEGLIGIBLE:
                add(&self.changes, self.basic[k], change)
                add_line(&self.changes, &self.by_column, self.basic[k], change)

    cdef void _update_primals(self, double step) noexcept nogil:
        cdef int k, each
        for k in range(self.changes.count):
            each = self.changes.listed[k]
            if not self.vars[each].status & 1:
                self.vars[each].value += step * self.changes.values[each]
                self._enqueue(each)
        clear(&self.changes)

    cdef void update_values(self) noexcept nogil:
        if self.changes.count:
            self._ftran()
            self._update_primals(1)

    cdef void _enqueue(self, int variable) noexcept nogil:
        if not self.vars[variable].is_queued:
            self.vars[variable].is_queued = True
            self.queue[self.basis.queued] = variable
            self.basis.queued += 1
