# A strictly convex quadratic program in dense form, by Goldfarb and Idnani's dual active-set method:
# minimise `slopes . step + step . curvature . step / 2`, with each `normal . step` and each coordinate of the
# step between two bounds. Constraints are numbered with the coordinates first.

cimport cython
from libc.stdint cimport int32_t

from mixanneal.kernel.core cimport Buffers


@cython.final
cdef class ActiveSetQp:
    cdef Buffers buffers
    cdef int size
    cdef double* low          # in: per constraint
    cdef double* high
    cdef double* step         # out
    cdef double* multipliers  # out: per constraint; positive where it presses on its upper bound
    cdef int pivots           # out: how many steps were tried on the way

    # Returns false if the curvature is not positive definite.
    cdef bint factor(self, const double* curvature) noexcept nogil
    # Normals have length 1. A constraint that cannot hold together with those met before it is left out.
    cdef void solve(self, const double* slopes, const double* normals, int count) noexcept nogil

    # Private.
    cdef double* inverse_root  # of the curvature: the inverse of its Cholesky factor
    cdef double* basis         # its rows, rotated so that the first span the active normals
    cdef double* triangle      # a row per active normal: its coordinates in those first rows
    cdef int active_count
    cdef int32_t* active
    cdef double* sides         # per active constraint: 1 at its lower bound, -1 at its upper
    cdef double* duals
    cdef int32_t* is_settled   # per constraint: active, or left out
    cdef double* coordinates   # of the normal being added
    cdef double* shares        # of each active normal in it

    cdef void _add(self, int constraint, double side, double shortfall, const double* normals) noexcept nogil
    cdef void _activate(self) noexcept nogil
    cdef void _release(self, int place) noexcept nogil
    cdef void _rotate(self, int row, double cosine, double sine) noexcept nogil


cdef inline double dot(const double* left, const double* right, int size) noexcept nogil:
    cdef double even = 0, odd = 0  # two sums, so that one addition need not wait for the other
    cdef int k
    for k in range(0, size - 1, 2):
        even += left[k] * right[k]
        odd += left[k + 1] * right[k + 1]
    return even + odd + (left[size - 1] * right[size - 1] if size % 2 else 0)


cdef inline void add_multiple(double* total, const double* terms, double factor, int size) noexcept nogil:
    cdef int k
    for k in range(size):
        total[k] += factor * terms[k]
