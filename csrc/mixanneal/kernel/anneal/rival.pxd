# Another way to spend a round that starts afresh. It takes turns with the annealing, and whichever of the
# two has been improving the best point gets most of the budget.


cdef class Rival:
    cdef readonly str name  # as the result's details show it
    cdef Chain chain        # what the rival remembers belongs in its buffers

    cdef void begin(self) noexcept nogil
    # A short stretch of the round, which counts at least one evaluation.
    cdef int advance(self, double progress) except -1 nogil
