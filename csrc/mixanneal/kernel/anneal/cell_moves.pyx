"""Moves of choices, integers and reals. Each takes the free cells that it may change."""

from libc.math cimport exp, fabs, log
from libc.stdint cimport int32_t

from mixanneal.kernel.core cimport (
    CHOICE, INTEGER, any_real, below, cauchy, clipped, coin, normal, other_choice, relative_step, uniform,
    integer_step
)

from math import prod

import numpy as np

cdef enum:
    MOST_AT_ONCE = 8  # cells of `Several`: more cross higher barriers, and are kept more rarely
    SWAP_DRAWS = 4    # of a partner with another value: more find one in a sparse array, at a cost in time

# A nudge's scale grows when it is kept and shrinks when it is not, until about a third are kept.
cdef double WIDENING = 1.5
cdef double NARROWING = 0.8
cdef double FRESH_SCALE = 0.2  # of the range, as a round begins: large explores, and small keeps the point
cdef double WARM_SCALE = 0.01
cdef double LEAST_SCALE = 1e-17


cdef double choices_per_cell(Chain chain, free):
    lower, upper = chain.space.bounds()
    choices = free[chain.space.kinds()[free] == <int>CHOICE]
    return 1 + (upper[choices] - lower[choices] - 1).sum() / len(free)


cdef class CellMove(Neighbourhood):
    cdef const int32_t* free
    cdef int free_count

    def __init__(self, Chain chain, str name, free, int most_cells=1):
        free = np.asarray(free)
        super().__init__(chain, name, most_cells, choices_per_cell(chain, free))
        self.free = <int32_t*>self.tables.copy_of("free", free, "int32")
        self.free_count = len(free)

    cdef inline int any_cell(self) noexcept nogil:
        return self.free[below(self.random, self.free_count)]

    cdef inline int move_real(self, int cell, double value) noexcept nogil:
        cdef double lower = self.space.lower[cell], upper = self.space.upper[cell]
        self.cells[0] = cell
        self.values[0] = clipped(value, lower, upper)
        self.step_length = relative_step(self.values[0] - self.point[cell], lower, upper)
        return self.values[0] != self.point[cell]


cdef class Change(CellMove):
    """Gives one cell any other value; for a yes/no cell, a flip."""

    def __init__(self, chain, free):
        super().__init__(chain, "change", free)

    cdef int draw(self) except -1 nogil:
        cdef int cell = self.any_cell()
        self.cells[0] = cell
        self.values[0] = other_choice(
            self.random, self.point[cell], self.space.lower[cell], self.space.upper[cell]
        )
        return 1


cdef class Step(CellMove):
    """Moves one integer up or down, by a step of any scale."""

    def __init__(self, chain, free):
        super().__init__(chain, "step", free)

    cdef int draw(self) except -1 nogil:
        cdef int cell = self.any_cell()
        self.cells[0] = cell
        self.values[0] = integer_step(
            self.random, self.point[cell], self.space.lower[cell], self.space.upper[cell]
        )
        return 1


cdef class Swap(CellMove):
    """Exchanges the values of two cells of one array: often two in line along one of its axes."""

    cdef const int32_t* block_of   # per cell
    cdef const int32_t* first      # per block, and then the space's size
    cdef const int32_t* first_axis  # per block, into `lengths` and `spacings`, and then their size
    cdef const int32_t* lengths
    cdef const int32_t* spacings

    def __init__(self, Chain chain, free):
        super().__init__(chain, "swap", free, 2)
        blocks = chain.space.blocks
        first = [block.first for block in blocks] + [chain.space.size]
        shapes = [[length for length in block.shape if length > 1] for block in blocks]
        spacings = [prod(shape[axis + 1:]) for shape in shapes for axis in range(len(shape))]
        block_of = np.repeat(np.arange(len(blocks)), np.diff(first))
        self.block_of = <int32_t*>self.tables.copy_of("block_of", block_of, "int32")
        self.first = <int32_t*>self.tables.copy_of("first", first, "int32")
        self.first_axis = <int32_t*>self.tables.copy_of("axes", np.cumsum([0, *map(len, shapes)]), "int32")
        self.lengths = <int32_t*>self.tables.copy_of("lengths", [n for s in shapes for n in s], "int32")
        self.spacings = <int32_t*>self.tables.copy_of("spacings", spacings, "int32")

    cdef int draw(self) except -1 nogil:
        cdef int other, cell = self.any_cell()
        for _ in range(SWAP_DRAWS):
            other = self._partner(cell)
            if self.point[cell] != self.point[other] and self._fits(cell, other) and self._fits(other, cell):
                self.cells[0], self.cells[1] = cell, other
                self.values[0], self.values[1] = self.point[other], self.point[cell]
                return 2
        return 0

    cdef inline int _partner(self, int cell) noexcept nogil:
        cdef int block = self.block_of[cell], first = self.first[block]
        cdef int axes = self.first_axis[block + 1] - self.first_axis[block]
        cdef int axis = below(self.random, axes + 1) if axes > 1 else axes
        if axis == axes:
            return first + below(self.random, self.first[block + 1] - first)
        axis += self.first_axis[block]
        cdef int position = (cell - first) // self.spacings[axis] % self.lengths[axis]
        return cell + (below(self.random, self.lengths[axis]) - position) * self.spacings[axis]

    cdef inline bint _fits(self, int cell, int giver) noexcept nogil:
        return self.space.lower[cell] <= self.point[giver] <= self.space.upper[cell]


cdef class Nudge(CellMove):
    """Moves one real by a heavy-tailed step, whose scale follows what is kept."""

    cdef double* scales  # per cell of the space, as a share of its range

    def __init__(self, Chain chain, free):
        super().__init__(chain, "nudge", free)
        self.scales = chain.buffers.doubles("nudge.scales", chain.space.size)
        self.restart(False)

    cdef inline double scale(self, int cell) noexcept nogil:
        return self.scales[cell] * self.space.upper[cell] - self.scales[cell] * self.space.lower[cell]

    cdef int draw(self) except -1 nogil:
        cdef int cell = self.any_cell()
        if self.move_real(cell, self.point[cell] + self.scale(cell) * cauchy(self.random)):
            return 1
        if self.space.lower[cell] < self.point[cell] < self.space.upper[cell]:
            self.learn(True)  # the step was lost in rounding
        return 0

    cdef void learn(self, bint kept) noexcept nogil:
        cdef double* scale = &self.scales[self.cells[0]]
        scale[0] = clipped(scale[0] * (WIDENING if kept else NARROWING), LEAST_SCALE, 0.5)

    cdef void restart(self, bint warm) noexcept nogil:
        cdef int k
        for k in range(self.free_count):
            self.scales[self.free[k]] = WARM_SCALE if warm else FRESH_SCALE


cdef class Jump(CellMove):
    """Moves one real further than a nudge would: anywhere, or by any order of magnitude in between."""

    cdef Nudge nudge

    def __init__(self, chain, free, Nudge nudge not None):
        super().__init__(chain, "jump", free)
        self.nudge = nudge

    cdef int draw(self) except -1 nogil:
        cdef int cell = self.any_cell()
        cdef double lower = self.space.lower[cell], upper = self.space.upper[cell]
        cdef double share = exp(uniform(self.random) * log(self.nudge.scales[cell]))
        cdef double value = self.point[cell] + (share * upper - share * lower) * (1 - 2 * coin(self.random))
        if not lower < value < upper or below(self.random, 4) == 0:
            value = any_real(self.random, lower, upper)
        return self.move_real(cell, value)


cdef class Several(CellMove):
    """Changes a few cells of any kinds at once. `nudge` is None if none of them is real."""

    cdef Nudge nudge

    def __init__(self, chain, free, Nudge nudge):
        super().__init__(chain, "several", free, MOST_AT_ONCE)
        self.nudge = nudge

    cdef int draw(self) except -1 nogil:
        cdef int cell, count = 0, wanted = 2
        # One long-tailed factor for all reals, so that they can leap together.
        cdef double spread = fabs(cauchy(self.random)) if self.nudge is not None else 0
        while wanted < min(self.free_count, <int>MOST_AT_ONCE) and below(self.random, 3) == 0:
            wanted += 1
        self.step_length = 0
        for _ in range(2 * wanted):
            cell = self.any_cell()
            if count < wanted and not self._taken(cell, count):
                self.cells[count] = cell
                self.values[count] = self._new_value(cell, spread)
                count += self.values[count] != self.point[cell]
        return count

    cdef inline bint _taken(self, int cell, int count) noexcept nogil:
        cdef int k
        for k in range(count):
            if self.cells[k] == cell:
                return True
        return False

    cdef inline double _new_value(self, int cell, double spread) noexcept nogil:
        cdef double value = self.point[cell], lower = self.space.lower[cell], upper = self.space.upper[cell]
        if self.space.kind[cell] == CHOICE:
            self.step_length = 1
            return other_choice(self.random, value, lower, upper)
        if self.space.kind[cell] == INTEGER:
            self.step_length = 1
            return integer_step(self.random, value, lower, upper)
        value = clipped(value + spread * self.nudge.scale(cell) * normal(self.random), lower, upper)
        self.step_length = max(self.step_length, relative_step(value - self.point[cell], lower, upper))
        return value
