# Rules that cap sums over a delta's cells, mirrored here so that a move's penalty is known without
# proposing it. A limit adds `max(0, level)` to the violation of a rule instance.

cimport cython
from libc.stdint cimport int32_t

from mixanneal.kernel.core cimport Buffers

cdef extern from * nogil:
    """
    static inline double positive_part(double x) { return 0.5 * (x + fabs(x)); }
    """
    double positive_part(double x)  # without a branch, which would be mispredicted


@cython.final
cdef class Limits:
    cdef object data
    cdef readonly Buffers buffers
    cdef readonly bint complete       # whether they are all the rules there are
    cdef int count
    cdef int width
    cdef const int32_t* instance      # per limit
    cdef const double* base           # per limit
    cdef double* levels               # per limit: the base, plus the amounts of the values held

    cdef const int32_t* first_entry   # by cell and value
    cdef const int32_t* limit         # per entry
    cdef const double* amount         # per entry

    # The same in a dense form, if each limit counts the cells that have one value. Else the depth is 0.
    cdef int depth
    cdef const int32_t* bucket_limit  # by value and layer
    cdef const double* bucket_amount  # by cell, value and layer

    cdef void load(self, Delta cells) noexcept nogil
    # The rise in penalty for the delta's move in hand.
    cdef double price(self, Delta cells, const double* weights) noexcept nogil
    # Before the delta commits.
    cdef void commit(self, Delta cells) noexcept nogil

    # In the dense form: the rise in penalty as one cell takes a value and another leaves it. -1 is no cell.
    cdef inline double bucket_price(
        self, int value, int taking, int leaving, const double* weights
    ) noexcept nogil:
        cdef double rise = 0, level, moved
        cdef int layer, limit
        for layer in range(self.depth):
            limit = self.bucket_limit[value * self.depth + layer]
            moved = level = self.levels[limit]
            if taking >= 0:
                moved += self.bucket_amount[(taking * self.width + value) * self.depth + layer]
            if leaving >= 0:
                moved -= self.bucket_amount[(leaving * self.width + value) * self.depth + layer]
            rise += weights[self.instance[limit]] * (positive_part(moved) - positive_part(level))
        return rise

    # Private.
    cdef double* shifts               # scratch, per limit; 0 between calls
    cdef void _add(self, double* levels, int cell, int value, double sign) noexcept nogil
    cdef double _settle(self, int cell, int value, const double* weights) noexcept nogil
