# A run's problem as a function of its free REAL cells alone, for local search to descend.
# Its height is objective[rank] plus weight * violation^2 / (2 * softness) for every broken rule:
# unlike the penalty itself that has no crease where a rule begins to bite.

cimport cython
from libc.stdint cimport int32_t

from mixanneal.kernel.core cimport MOST_RANKS, Buffers, Run, Score


@cython.final
cdef class Landscape:
    cdef Buffers buffers
    cdef Run run
    cdef int size
    cdef const int32_t* cells
    cdef const double* lower
    cdef const double* upper

    cdef double* here                # the committed point
    cdef double height               # at `here`; infinite where undefined, or worse in an earlier rank
    cdef int rank
    cdef double softness
    cdef double ceiling[MOST_RANKS]  # of the ranks before `rank`

    # Reads the committed point anew, at no cost.
    cdef void focus(self, int rank, double softness) noexcept nogil
    # Clips `there` to the bounds and returns its height, moving there if that is lower or `always` is set.
    # Once the run has halted, every other point is infinitely high.
    cdef double visit(self, double* there, bint always=*) except? -1 nogil
    # The slopes at `here`. Returns 1 if they are exact, 0 if they are differences.
    cdef int measure_slopes(self, double* slopes, bint central) except -1 nogil
    # A length on which coordinate i is expected to matter.
    cdef double scale(self, int i) noexcept nogil

    # Private.
    cdef int32_t* changed_cells
    cdef double* changed_values
    cdef double* all_slopes
    cdef double* saved_weights

    cdef double _height_of(self, const Score* score) noexcept nogil
    cdef double _height_beside(self, int i, double value) except? -1 nogil
    cdef double _difference(self, int i, bint central) except? -1 nogil
    cdef int _exact_slopes(self, double* slopes) except -1 nogil


cdef class Descent:
    cdef Buffers buffers
    cdef Landscape land

    # Moves `land.here` downhill. `reach` is the first step, as a share of the box.
    cdef int descend(self, int max_iterations, double reach) except -1 nogil
