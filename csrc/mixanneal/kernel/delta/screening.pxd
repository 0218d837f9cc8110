# Neighbourhoods that price their moves through a delta, and propose only those that may be kept.

from libc.stdint cimport int64_t

from mixanneal.kernel.anneal cimport Neighbourhood


cdef class DeltaMove(Neighbourhood):
    cdef DeltaEvaluator evaluator
    cdef int refusal_work  # what it costs to draw, price and refuse one move
    cdef int64_t refused   # since the run was last told
    cdef double leeway     # a move is hopeless if its price exceeds the threshold by more than this

    # Prices up to `trials` moves, adding those that are hopeless to `refused`, and stops at the first that is
    # not, after `propose`. Returns how many trials it made.
    cdef int64_t sift(self, int64_t trials) except -1 nogil
    # For the move in `cells` and `values`, given its price in the delta.
    cdef int propose(self, int count, double price, double threshold) except -1 nogil
    cdef int _report(self) except -1 nogil
