"""Moves that keep the sum of an array of reals, and how many of them are in use."""

from libc.stdint cimport int32_t

from mixanneal.kernel.anneal cimport Chain, Neighbourhood
from mixanneal.kernel.core cimport below, cauchy, clipped, relative_step

from math import prod

cdef int INDEX_DRAWS = 12  # to find a cell above its lower bound: more waste fewer trials in a sparse array

# Of the amount, after a kept and a refused transfer. They balance where about one in three is kept.
cdef double TRANSFER_GROWTH = 1.5, TRANSFER_SHRINKAGE = 0.8

# Step sizes of reals, here and in repair_moves.pyx, as shares of their ranges. A large one explores; a small
# one keeps what a warm start has found.
cdef double FIRST_SCALE = 0.2, WARM_SCALE = 0.01
cdef double LEAST_SCALE = 1e-9, MOST_SCALE = 0.5


cdef inline double rescaled(double scale, double factor) noexcept nogil:
    return clipped(scale * factor, LEAST_SCALE, MOST_SCALE)


cdef class Trade(Neighbourhood):
    """Swaps two indices in all arrays of one shape, so that an asset's share goes with its switch.

    The first of the arrays is of reals.
    """

    cdef const int32_t* firsts
    cdef int arrays
    cdef int length

    def __init__(self, Chain chain, blocks, str name="trade"):
        super().__init__(chain, name, 2 * len(blocks))
        self.firsts = <int32_t*>self.tables.copy_of("firsts", [block.first for block in blocks], "int32")
        self.arrays, self.length = len(blocks), prod(blocks[0].shape)

    cdef int draw(self) except -1 nogil:
        cdef int one = self.index_in_use(), other = below(self.random, self.length)
        cdef int k, cell, partner, count = 0
        for k in range(self.arrays):
            cell, partner = self.firsts[k] + one, self.firsts[k] + other
            if self.point[cell] != self.point[partner]:
                if not (self.fits(cell, self.point[partner]) and self.fits(partner, self.point[cell])):
                    return 0
                self.cells[count], self.values[count] = cell, self.point[partner]
                self.cells[count + 1], self.values[count + 1] = partner, self.point[cell]
                count += 2
        return count

    cdef int index_in_use(self) noexcept nogil:
        cdef int index = 0
        for _ in range(INDEX_DRAWS):
            index = below(self.random, self.length)
            if self.point[self.firsts[0] + index] > self.space.lower[self.firsts[0] + index]:
                break
        return index

    cdef bint fits(self, int cell, double value) noexcept nogil:
        return self.space.lower[cell] <= value <= self.space.upper[cell]


cdef class Transfer(Trade):
    """One real gives some of its value to another of its array, by an adaptive amount."""

    cdef double* scale  # as a share of the giver's range

    def __init__(self, Chain chain, block):
        super().__init__(chain, [block], "transfer")
        self.scale = chain.buffers.doubles(f"transfer.{block.first}", 1)
        self.restart(False)

    cdef int draw(self) except -1 nogil:
        cdef int giver = self.firsts[0] + self.index_in_use(), taker = self.firsts[0] + self.index_in_use()
        cdef const double* lower = self.space.lower
        cdef const double* upper = self.space.upper
        cdef double amount = self.scale[0] * upper[giver] - self.scale[0] * lower[giver]
        amount *= abs(cauchy(self.random))
        amount = min(amount, self.point[giver] - lower[giver], upper[taker] - self.point[taker])
        if giver == taker or not amount > 0:
            return 0
        self.cells[0], self.values[0] = giver, max(self.point[giver] - amount, lower[giver])
        self.cells[1], self.values[1] = taker, min(self.point[taker] + amount, upper[taker])
        self.step_length = relative_step(amount, lower[giver], upper[giver])
        return 2

    cdef void learn(self, bint kept) noexcept nogil:
        self.scale[0] = rescaled(self.scale[0], TRANSFER_GROWTH if kept else TRANSFER_SHRINKAGE)

    cdef void restart(self, bint warm) noexcept nogil:
        self.scale[0] = WARM_SCALE if warm else FIRST_SCALE
