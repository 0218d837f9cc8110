# Which whole columns a dive sets free, while the others keep the values of its base.

cimport cython
from libc.stdint cimport int32_t

from mixanneal.kernel.core cimport Buffers, Random


cdef enum Shape:  # bits
    CONNECTED = 1  # through the rows; or else drawn by how much the relaxed solution doubts the base
    OPEN = 2       # all columns at their least are free, and only the others count towards the size
    SHAPES = 4


@cython.final
cdef class Regions:
    cdef Vector chosen  # out: only the list counts

    cdef void choose_all(self) noexcept nogil
    cdef void choose_fractional(self) noexcept nogil
    # About `size` of them. None is chosen whose step from the relaxed solution would lose more than `gap`.
    cdef void choose(self, int shape, double size, double gap) noexcept nogil

    # Private.
    cdef Buffers tables
    cdef DualSimplex simplex
    cdef Random* random
    cdef const Column* columns
    cdef int whole_count      # the whole columns come first
    cdef Vector reached       # columns, and rows that have been followed
    cdef int32_t* frontier    # rows that have yet to be
    cdef int waiting
    cdef bint is_open         # of the region being chosen
    cdef double gap

    cdef bint _counts(self, int column) noexcept nogil
    cdef double _doubt(self, int column) noexcept nogil
    cdef void _draw(self, double size) noexcept nogil
    cdef void _connect(self, int size) noexcept nogil
    cdef void _reach(self, int column) noexcept nogil
