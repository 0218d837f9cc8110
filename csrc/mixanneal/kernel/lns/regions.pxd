# The neighbourhoods of the LNS: which integer columns a dive frees, while the rest keep the base's values.
#
# They are randomised forms of RINS (Danna, Rothberg and Le Pape 2005), which frees the columns where the base
# and the relaxation differ, and one like RENS (Berthold 2014), which frees the fractional ones. Ours also
# frees columns with small reduced costs, and can grow a region through the rows that its columns share.

cimport cython
from libc.stdint cimport int32_t

from mixanneal.kernel.core cimport Buffers, Random


cdef enum Shape:  # bits
    CONNECTED = 1  # grown through the rows; otherwise sampled by priority
    OPEN = 2       # columns at their lower bounds are all free, and only the others count towards the size
    SHAPES = 4


@cython.final
cdef class Regions:
    cdef Vector chosen  # out: only the list counts

    cdef void choose_all(self) noexcept nogil
    cdef void choose_fractional(self) noexcept nogil
    # About `size` columns. One that agrees with the relaxation stays fixed if its reduced cost reaches `gap`.
    cdef void choose(self, int shape, double size, double gap) noexcept nogil

    # Private.
    cdef Buffers tables
    cdef DualSimplex simplex
    cdef Random* random
    cdef const Column* columns
    cdef int integer_count  # the integer columns come first
    cdef Vector visited     # columns and rows
    cdef int32_t* frontier  # visited rows whose columns have yet to be
    cdef int waiting        # their count
    cdef bint is_open       # of the region being chosen
    cdef double gap

    cdef bint _counts(self, int column) noexcept nogil
    cdef double _priority(self, int column) noexcept nogil
    cdef void _sample(self, double size) noexcept nogil
    cdef void _grow(self, int size) noexcept nogil
    cdef void _visit(self, int column) noexcept nogil
