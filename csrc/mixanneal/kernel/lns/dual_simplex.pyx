"""The dual simplex method, with Devex pricing, and a ratio test with bound flips and Harris's slack."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from mixanneal.kernel.core cimport RUNNING

import numpy as np

cdef double ELASTIC_PRICE = 1e5  # of a row's excess, where the dearest column costs about 1
cdef double TOLERANCE = 1e-9     # of values
cdef double PRICE_SLACK = 1e-11
cdef double LEAST_SLOPE = 1e-7
cdef double NEGLIGIBLE = 1e-12
cdef double DISAGREEMENT = 1e-6  # between a pivot as its row and as its column give it
cdef double MOST_NORM = 1e6
cdef int PIVOTS_PER_START = 200  # per row of the inverse; starting afresh takes the place of refactoring


cdef inline double misfit(const Quantity* quantity) noexcept nogil:
    """By how much a basic quantity must rise, or else fall, to be on its side."""
    if quantity.side == BELOW:
        return min(0, quantity.low - quantity.value)
    if quantity.side == ABOVE:
        return max(0, quantity.high - quantity.value)
    if quantity.side == INSIDE:
        return max(0, quantity.low - quantity.value) + min(0, quantity.high - quantity.value)
    return 0


cdef Matrix matrix_of(Buffers tables, str name, line, other, amount, int lines):
    order = np.argsort(line, kind="stable")
    first = np.searchsorted(line[order], np.arange(lines + 1))
    return Matrix(
        <int32_t*>tables.copy_of(f"{name} first", first, "int32"),
        <int32_t*>tables.copy_of(f"{name} other", other[order], "int32"),
        <double*>tables.copy_of(f"{name} amount", amount[order], "float64"),
    )


@cython.final
cdef class DualSimplex:
    """dual_simplex.pxd states the contract. What it remembers goes into `buffers`."""

    def __init__(self, Run run not None, Buffers buffers not None, scaled, int capacity):
        cdef Buffers tables = Buffers()
        self.run, self.tables, self.capacity = run, tables, capacity + 1
        self.columns, self.count = len(scaled.costs), len(scaled.lower)
        level = scaled.row + self.columns
        self.by_row = matrix_of(tables, "by row", level, scaled.column, scaled.amount, self.count)
        self.by_column = matrix_of(tables, "by column", scaled.column, level, scaled.amount, self.columns)
        self.costs = <double*>tables.copy_of("costs", scaled.costs, "float64")
        self.units = <double*>tables.copy_of("units", scaled.units, "float64")
        self.cost_unit = scaled.cost_unit
        self.slopes = new_vector(tables, "slopes", self.count)
        self.changes = new_vector(tables, "changes", self.count)
        self.tight_part = new_vector(tables, "tight part", self.capacity)
        self.candidates = <Candidate*>tables.block("candidates", self.count * sizeof(Candidate))

        self.basis = <Basis*>buffers.block("simplex", sizeof(Basis))
        self.quantities = <Quantity*>buffers.block("simplex.quantities", self.count * sizeof(Quantity))
        self.suspects = buffers.ints("simplex.suspects", self.count)
        self.basic = buffers.ints("simplex.basic", self.capacity)
        self.tight = buffers.ints("simplex.tight", self.capacity)
        self.inverse = buffers.doubles("simplex.inverse", self.capacity * self.capacity)
        for k, (low, high) in enumerate(zip(scaled.lower.tolist(), scaled.upper.tolist())):
            self.quantities[k].low, self.quantities[k].high = low, high
        self._restart()

    cdef double value(self, int column) noexcept nogil:
        return self.quantities[column].value * self.units[column]

    cdef double price(self, int column) noexcept nogil:
        return self.quantities[column].price * self.cost_unit / self.units[column]

    cdef void bound(self, int column, double low, double high) noexcept nogil:
        cdef Quantity* quantity = &self.quantities[column]
        cdef double before = quantity.value
        quantity.low, quantity.high = low / self.units[column], high / self.units[column]
        if quantity.side == INSIDE:
            self._suspect(column)
        else:
            self._move(column, AT_LOW if quantity.price >= 0 else AT_HIGH)
            self.basis.objective += self.cost_unit * quantity.price * (quantity.value - before)

    cdef int solve(self, double cutoff, int most_pivots) except -1 nogil:
        cdef int leaving, priced
        self.catch_up()
        for _ in range(most_pivots):
            if self.basis.objective > cutoff:
                return CUT_OFF
            if self.run.halt != RUNNING:
                break
            leaving = self._leaving()
            if leaving < 0:
                return SOLVED
            if self.capacity - 1 <= self.basis.size < min(self.columns, self.count - self.columns):
                return TOO_LARGE
            priced = self._pivot(leaving)
            if priced == 0 or self.basis.pivots > PIVOTS_PER_START * (self.basis.size + 100):
                self._restart()
            self.run.count_refused(min(max(1, priced), self.run.remaining()))
        return UNFINISHED

    cdef void refine(self) noexcept nogil:
        cdef Quantity* row
        cdef double level
        cdef int k, entry
        self.catch_up()
        for k in range(self.columns, self.count):
            row, level = &self.quantities[k], 0
            for entry in range(self.by_row.first[k], self.by_row.first[k + 1]):
                level += self.by_row.amount[entry] * self.quantities[self.by_row.other[entry]].value
            if fabs(level - row.value) > NEGLIGIBLE:
                add(&self.changes, k, level - row.value)
        self.catch_up()
        self.basis.objective = self.cost_unit * self._cost()

    cdef double _cost(self) noexcept nogil:
        cdef const Quantity* row
        cdef double cost = 0
        cdef int k
        for k in range(self.columns):
            cost += self.costs[k] * self.quantities[k].value
        for k in range(self.columns, self.count):
            row = &self.quantities[k]
            if row.side == BELOW or row.side == ABOVE:
                cost += row.price * ((row.low if row.side == BELOW else row.high) - row.value)
        return cost

    cdef void _restart(self) noexcept nogil:
        """With no column basic, each is at the bound that its cost prefers."""
        cdef Quantity* quantity
        cdef int k
        self.basis[0] = Basis(0, 0, 0, 0)
        for k in range(self.count):
            quantity = &self.quantities[k]
            quantity[0] = Quantity(0, quantity.low, quantity.high, 0, 1, INSIDE, -1, False)
            self._suspect(k)
        for k in range(self.columns):
            self.quantities[k].price = self.costs[k]
            self._move(k, AT_LOW if self.costs[k] >= 0 else AT_HIGH)
        self.catch_up()
        self.basis.objective = self.cost_unit * self._cost()

    cdef int _leaving(self) noexcept nogil:
        """The basic quantity that is furthest from its side, or -1."""
        cdef Quantity* quantity
        cdef double off, furthest = 0
        cdef int k, kept = 0, leaving = -1
        for k in range(self.basis.suspects):
            quantity = &self.quantities[self.suspects[k]]
            off = misfit(quantity)
            quantity.is_suspect = fabs(off) > TOLERANCE + 1e-14 * fabs(quantity.value)
            if quantity.is_suspect and off * off > furthest * quantity.norm:
                leaving, furthest = self.suspects[k], off * off / quantity.norm
            self.suspects[kept] = self.suspects[k]
            kept += quantity.is_suspect
        self.basis.suspects = kept
        return leaving

    cdef int _pivot(self, int leaving) noexcept nogil:
        """Returns how many quantities it has priced, or 0 if rounding has spoilt the inverse."""
        cdef Quantity* out = &self.quantities[leaving]
        cdef int direction = 1 if misfit(out) > 0 else -1
        cdef double target = out.value + misfit(out), step
        self.basis.pivots += 1
        self._measure_slopes(leaving)
        cdef int priced = 1 + self.slopes.count + self.basis.size // 16
        cdef const Candidate* nearest = self._entering(leaving, direction, &step)
        if step == INFINITY:
            return 0
        self._reprice(leaving, direction * step)
        if nearest == NULL:  # it is cheapest to leave the row beyond that bound
            out.side -= 2 * direction
            out.price = -out.side // 2 * ELASTIC_PRICE
            return priced

        cdef int entering = nearest.quantity
        cdef double slope = self.slopes.values[entering], norm = out.norm / (slope * slope)
        if entering < self.columns:
            add_line(&self.changes, &self.by_column, entering, 1)
        else:
            add(&self.changes, entering, -1)
        self._respond()
        if fabs(self.changes.values[leaving] - slope) > DISAGREEMENT * fabs(slope):
            clear(&self.changes)
            return 0
        self._raise_norms(norm)
        priced += self.changes.count // 2
        step = (target - out.value) / slope
        self._exchange(leaving, entering, slope)
        self._apply(step)

        cdef Quantity* each = &self.quantities[entering]
        each.value += step
        each.side, each.price = nearest.side, -nearest.side // 2 * ELASTIC_PRICE
        each.norm = max(1, min(norm, MOST_NORM))
        out.side -= direction if out.side == INSIDE else out.side // 2
        out.value = out.low if out.side == AT_LOW else out.high
        self._suspect(entering)
        return priced

    cdef const Candidate* _entering(self, int leaving, int direction, double* step) noexcept nogil:
        """How far the prices move, and what then enters, if anything. Columns on the way flip over."""
        cdef double off = fabs(misfit(&self.quantities[leaving])), further, reach
        cdef double longest = INFINITY if leaving < self.columns else ELASTIC_PRICE
        cdef int count = self._list_candidates(direction)
        cdef const Quantity* column
        cdef Candidate* nearest
        step[0] = 0
        while True:
            nearest = &self.candidates[self._nearest(count)]
            further = min(longest, max(step[0], nearest.room / nearest.slope)) if count else longest
            self.basis.objective += self.cost_unit * (further - step[0]) * off
            step[0] = further
            if further == longest or nearest.quantity >= self.columns:
                break
            column = &self.quantities[nearest.quantity]
            reach = nearest.slope * (column.high - column.low)
            if reach >= off - TOLERANCE:
                break
            self._move(nearest.quantity, -column.side)
            off, count = off - reach, count - 1
            nearest[0] = self.candidates[count]
        self.catch_up()
        return NULL if further == longest else nearest

    cdef void _raise_norms(self, double factor) noexcept nogil:
        cdef double norm
        cdef int k, each
        for k in range(self.changes.count):
            each = self.changes.listed[k]
            norm = max(self.quantities[each].norm, factor * self.changes.values[each] ** 2)
            self.quantities[each].norm = norm if norm < MOST_NORM else 1

    cdef void _measure_slopes(self, int leaving) noexcept nogil:
        """Those along the tight rows first, and from them those along the columns."""
        cdef double* along = self.tight_part.values
        cdef const double* line
        cdef int entry, place, k, size = self.basis.size
        clear(&self.slopes)
        clear(&self.tight_part)
        if leaving < self.columns:
            line = self.inverse + self.quantities[leaving].place * self.capacity
            memcpy(along, line, size * sizeof(double))
        else:
            add_line(&self.slopes, &self.by_row, leaving, 1)
            for entry in range(self.by_row.first[leaving], self.by_row.first[leaving + 1]):
                place = self.quantities[self.by_row.other[entry]].place
                line = self.inverse + max(0, place) * self.capacity
                for k in range(size if place >= 0 else 0):
                    along[k] += self.by_row.amount[entry] * line[k]
        for k in range(size):
            if fabs(along[k]) > NEGLIGIBLE:
                add(&self.tight_part, k, 0)
                add(&self.slopes, self.tight[k], along[k])
                add_line(&self.slopes, &self.by_row, self.tight[k], -along[k])
            else:
                along[k] = 0

    cdef int _list_candidates(self, int direction) noexcept nogil:
        """The quantities whose prices, as they change, would make them basic."""
        cdef const Quantity* quantity
        cdef double slope, room
        cdef int k, each, way, count = 0
        cdef bint inwards
        for k in range(self.slopes.count):
            each = self.slopes.listed[k]
            quantity, slope = &self.quantities[each], direction * self.slopes.values[each]
            way = 1 if slope > 0 else -1
            inwards = quantity.side == -way and quantity.low < quantity.high
            if quantity.side & 1 and fabs(slope) > LEAST_SLOPE and (inwards or each >= self.columns):
                room = max(0, way * quantity.price + (0 if inwards else ELASTIC_PRICE))
                self.candidates[count] = Candidate(each, INSIDE if inwards else 2 * way, fabs(slope), room)
                count += 1
        return count

    cdef int _nearest(self, int count) noexcept nogil:
        """Of the candidates that are reached first within the tolerance, the steepest."""
        cdef const Candidate* candidates = self.candidates
        cdef double limit = INFINITY, steepest = 0
        cdef int k, nearest = 0
        for k in range(count):
            if candidates[k].room + PRICE_SLACK < limit * candidates[k].slope:
                nearest, limit = k, (candidates[k].room + PRICE_SLACK) / candidates[k].slope
                steepest = candidates[k].slope
        for k in range(count):
            if candidates[k].room <= limit * candidates[k].slope and candidates[k].slope > steepest:
                nearest, steepest = k, candidates[k].slope
        return nearest

    cdef void _reprice(self, int leaving, double step) noexcept nogil:
        cdef int k, each
        for k in range(self.slopes.count):
            each = self.slopes.listed[k]
            if self.quantities[each].side & 1:
                self.quantities[each].price -= step * self.slopes.values[each]
        self.quantities[leaving].price += step

    cdef void _exchange(self, int leaving, int entering, double slope) noexcept nogil:
        """The inverse gets a row for an entering column, and a column for a leaving row; or it loses them."""
        cdef int k, j, each, size = self.basis.size, rows = size, columns = size, width = self.capacity
        cdef const int32_t* places = self.tight_part.listed
        cdef double* along = self.tight_part.values
        cdef double* line
        cdef double factor
        clear(&self.tight_part)
        for k in range(self.slopes.count):
            each = self.slopes.listed[k]
            if each >= self.columns:
                add(&self.tight_part, self.quantities[each].place, self.slopes.values[each])
        if leaving >= self.columns:
            add(&self.tight_part, size, -1)
            for k in range(size):
                self.inverse[k * width + size] = 0
            self.tight[size], self.quantities[leaving].place, columns = leaving, size, size + 1
        for k in range(self.changes.count):
            each = self.changes.listed[k]
            if each < self.columns:
                line = self.inverse + self.quantities[each].place * width
                factor = self.changes.values[each] / slope
                for j in range(self.tight_part.count):
                    line[places[j]] -= factor * along[places[j]]
        if entering < self.columns:
            for k in range(columns):
                self.inverse[size * width + k] = -along[k] / slope
            self.basic[size], self.quantities[entering].place, rows = entering, size, size + 1

        if leaving < self.columns:
            rows, j = rows - 1, self.quantities[leaving].place
            for k in range(columns):
                self.inverse[j * width + k] = self.inverse[rows * width + k]
            self.basic[j] = self.basic[rows]
            self.quantities[self.basic[j]].place = j
            self.quantities[leaving].place = -1
        if entering >= self.columns:
            columns, j = columns - 1, self.quantities[entering].place
            for k in range(rows):
                self.inverse[k * width + j] = self.inverse[k * width + columns]
            self.tight[j] = self.tight[columns]
            self.quantities[self.tight[j]].place = j
            self.quantities[entering].place = -1
        self.basis.size = rows

    cdef void _move(self, int column, int side) noexcept nogil:
        """A column that is not basic, to one of its bounds. The others have yet to catch up."""
        cdef Quantity* quantity = &self.quantities[column]
        cdef double value = quantity.low if side == AT_LOW else quantity.high
        if value != quantity.value:
            add_line(&self.changes, &self.by_column, column, value - quantity.value)
        quantity.value, quantity.side = value, side

    cdef void _respond(self) noexcept nogil:
        """Adds the changes of the basic columns that keep the tight rows where they are."""
        cdef const int32_t* places = self.tight_part.listed
        cdef const double* line
        cdef double change
        cdef int k, j, place
        clear(&self.tight_part)
        for k in range(self.changes.count):
            place = self.quantities[self.changes.listed[k]].place
            if place >= 0:
                add(&self.tight_part, place, self.changes.values[self.changes.listed[k]])
        for k in range(self.basis.size if self.tight_part.count else 0):
            line, change = self.inverse + k * self.capacity, 0
            for j in range(self.tight_part.count):
                change -= line[places[j]] * self.tight_part.values[places[j]]
            if fabs(change) > NEGLIGIBLE:
                add(&self.changes, self.basic[k], change)
                add_line(&self.changes, &self.by_column, self.basic[k], change)

    cdef void _apply(self, double step) noexcept nogil:
        cdef int k, each
        for k in range(self.changes.count):
            each = self.changes.listed[k]
            if not self.quantities[each].side & 1:
                self.quantities[each].value += step * self.changes.values[each]
                self._suspect(each)
        clear(&self.changes)

    cdef void catch_up(self) noexcept nogil:
        if self.changes.count:
            self._respond()
            self._apply(1)

    cdef void _suspect(self, int quantity) noexcept nogil:
        if not self.quantities[quantity].is_suspect:
            self.quantities[quantity].is_suspect = True
            self.suspects[self.basis.suspects] = quantity
            self.basis.suspects += 1
