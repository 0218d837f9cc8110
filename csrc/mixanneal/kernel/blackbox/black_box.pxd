# A run's problem as a function of its free cells, of which none is in a permutation. Points are only
# compared, so rules need no weights and the objective's units do not matter.

cimport cython
from libc.stdint cimport int32_t

from mixanneal.kernel.core cimport Buffers, Heuristic, Random, Run, Score, is_clearly_better
from mixanneal.kernel.nlp cimport LocalSearch


cdef inline bint improves_on(const Score* score, const Score* other) noexcept nogil:
    """By more than rounding. A black box has one objective."""
    return is_clearly_better(score, other, 1, 0)


@cython.final
cdef class BlackBox:
    cdef readonly Buffers buffers  # what its users remember between steps
    cdef readonly Run run
    cdef Random* random
    cdef readonly int size         # free cells; the points below have one coordinate for each
    cdef readonly int reals
    cdef const double* lower
    cdef const double* upper
    cdef const int32_t* kind

    # The committed point's coordinates and score, and the coordinates of the run's best.
    cdef double at(self, int i) noexcept nogil
    cdef void read(self, double* point) noexcept nogil
    cdef void read_best(self, double* point) noexcept nogil
    cdef const Score* score(self) noexcept nogil

    # How many more points the limits allow, at the pace so far where points are expensive.
    cdef double calls_left(self) noexcept nogil
    # A uniformly random point.
    cdef void draw(self, double* point) noexcept nogil
    # The nearest value that coordinate i can have.
    cdef double nearest(self, int i, double value) noexcept nogil

    # Both evaluate a point, move there unless it is worse, and report its score. Once the run has halted,
    # every other point gets the worst score.
    cdef int visit(self, const double* point, Score* score) except -1 nogil
    cdef int shift(self, int i, double value, Score* score) except -1 nogil
    # Moves there whatever its score.
    cdef int go_to(self, const double* point) except -1 nogil
    # Stays if the committed point is as good.
    cdef int go_to_best(self) except -1 nogil
    # Local search over the reals, if there is one, for no more than a share of the calls that are left.
    cdef int polish(self, int max_iterations) except -1 nogil
    # Goes down by that search and by steps of single discrete cells, in turns.
    cdef int descend(self, int max_iterations) except -1 nogil

    # Private.
    cdef Buffers tables
    cdef LocalSearch local
    cdef const int32_t* cells
    cdef int32_t* changed_cells
    cdef double* changed_values
    cdef double* scratch

    cdef int _list_changes(self, const double* point) noexcept nogil
    cdef int _try(self, int count, Score* score, bint always) except -1 nogil
    cdef int _step_discrete_cells(self) except -1 nogil
    cdef int _step_on(self, int i, double step) except -1 nogil


cdef class BlackBoxHeuristic(Heuristic):
    # Each of its turns is a single `advance`.
    cdef BlackBox box
    cdef double need  # it gets no turn once fewer calls than this are left
