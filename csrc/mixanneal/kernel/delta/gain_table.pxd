# A sum of terms in one or two cells, with a table of what each value of each cell would cost.
#
# An edge adds `weight * matrix[own value][other's value]`, and is listed at both of its cells. A cell's edges
# come in runs that share a matrix.

cimport cython
from libc.stdint cimport int32_t


@cython.final
cdef class GainTable(Delta):
    cdef const double* unary       # by cell and value
    cdef const double* matrices
    cdef int matrix_count
    cdef const int32_t* first_run   # per cell
    cdef const int32_t* run_matrix  # per run
    cdef const int32_t* first_edge  # per run
    cdef const int32_t* other       # per edge
    cdef const double* weight       # per edge
    cdef const double* dense        # the weights by matrix, cell and other cell; NULL if edges are few

    cdef double* costs              # by cell and value: all the terms in that cell, the others being as held
    cdef double* difference         # scratch, per value
    cdef int32_t* wanted            # scratch, per cell; equal to `held` between calls

    # What two changes made together cost beyond the sum of their separate costs.
    cdef double interaction(self, int cell, int value, int other, int other_value) noexcept nogil

    # Private.
    cdef double _interaction_of_all(self) noexcept nogil
    cdef void _update_neighbours(self, int cell, int before, int after) noexcept nogil
    cdef void _update_for_swap(self, int cell, int other) noexcept nogil
    cdef void _set_difference(self, int matrix, int before, int after) noexcept nogil
