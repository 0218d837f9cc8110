# The rules near a landscape's point, as half-spaces and planes. Lengths are in units of each real's range.
#
# A violation says nothing of a rule that holds. So a cut is taken where the rule is broken, and is kept true
# by stepping just across it. That needs no more of a rule than its violation's slopes, whatever logic it has.

cimport cython

from mixanneal.kernel.core cimport Buffers, Run


ctypedef struct Cut:
    int rule
    double level       # how far the point is beyond it
    double steepness   # violation per unit of level
    double multiplier  # the caller's, from its last step
    bint two_sided     # whether the rule is broken on its other side too
    bint straight      # whether it has proved to be the same everywhere
    bint fresh         # whether it was taken at the present point


@cython.final
cdef class Cuts:
    cdef Buffers buffers
    cdef Landscape land
    cdef Run run
    cdef int size
    cdef int count
    cdef int capacity
    cdef Cut* cuts
    cdef double* normals  # of length 1
    cdef double* offset   # of the last probe, after the box has cut it short
    cdef double* bend     # by how much the last `follow` turned the normals, times their multipliers

    # Proposes the point at `length * direction` from the landscape's. Returns 0, with nothing pending,
    # if the run has halted or the point is undefined.
    cdef int probe(self, const double* direction, double length) except -1 nogil
    # Commits the last probe.
    cdef void move(self) noexcept nogil
    # Makes the cuts true of the point: one for each broken rule, and those with multipliers.
    cdef int follow(self) except -1 nogil
    # If the pending probe breaks rules that no cut foresaw, reverts it, adds cuts and returns 1.
    cdef int extend(self) except -1 nogil
    # The slopes of the objective, or of one rule's violation, where the evaluator is; 0 if there are none.
    cdef int measure(self, int rule, double* slopes) except -1 nogil

    # Private.
    cdef double* normal     # the latest measured
    cdef double* direction

    cdef int _take(self, int rule, bint may_replace) except -2 nogil
    cdef bint _foresees(self, int rule, bint exactly) noexcept nogil
    cdef int _renew(self, int cut) except -1 nogil
    cdef int _try_other_side(self, int cut, double depth) except -1 nogil
    cdef int _cross(self, int cut, double distance) except -1 nogil
    cdef void _drop(self, int cut) noexcept nogil
