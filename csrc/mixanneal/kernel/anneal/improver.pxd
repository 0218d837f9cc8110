# A search that goes on from the best point, in a turn after each round of annealing. Its turns grow while it
# is the one that improves the best, and shrink while the annealing is.


cpdef enum Outlook:
    HOPEFUL
    EXHAUSTED  # it has seen all that could be better
    UNABLE


cdef class Improver:
    cdef readonly str name  # as the result's details show it
    cdef Chain chain        # what the improver remembers belongs in its buffers
    cdef double least_favour, most_favour  # the bounds of a turn, in rounds

    # It gets turns only while this is HOPEFUL.
    cdef Outlook outlook(self) noexcept nogil
    # Of a turn of about so many evaluations. Returns 0 to pass.
    cdef int begin(self, double length) except -1 nogil
    # A short stretch of the turn, which counts at least one evaluation.
    cdef int advance(self, double progress) except -1 nogil
    cdef int end(self) except -1 nogil
