# The end of a max-plus recurrence with one layer of cells per place of a permutation.
#
# Head k is the layer that the first k places lead to. Tail k has, for each cell of that layer, the longest
# way on to the end. Both are brought up to date only as far as a move needs them.

cimport cython
from libc.stdint cimport int32_t


ctypedef struct Delays:
    double along  # from the cell before, in the same layer
    double same   # from the same cell of the layer before
    double next   # from the next cell of the layer before


@cython.final
cdef class HeadsAndTails(Delta):
    cdef int depth          # cells in a layer; each is stored with one more
    cdef const Delays* delays
    cdef double* heads
    cdef double* tails
    cdef int heads_known    # up to this one
    cdef int tails_known    # from this one on
    cdef double* layer      # scratch
    cdef int32_t* wanted    # scratch, per place; equal to `held` between calls

    cdef const double* head(self, int place) noexcept nogil
    cdef const double* tail(self, int place) noexcept nogil
    # The layer that a member makes of the one before it. The two may be the same memory.
    cdef void forward(self, double* layer, const double* before, int member) noexcept nogil
    cdef void backward(self, double* tail, const double* after, int member) noexcept nogil
    # The value with a member between a head and a tail.
    cdef double through(self, const double* head, int member, const double* tail) noexcept nogil
