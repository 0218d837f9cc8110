# A run's problem as a function of its free cells, of which none is in a permutation. Points are only
# compared, so rules need no weights and the objective's units do not matter.

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.core cimport Buffers, Random, Run, Score
from mixanneal.kernel.nlp cimport LocalSearch


ctypedef struct Height:
    double flaw   # 0 if feasible, else the violation; above any violation where something is undefined
    double value  # the objective, which decides between equal flaws


cdef inline Height height_of(const Score* score) noexcept nogil:
    if score.undefined:
        return Height(1e200 * score.undefined, 0)
    return Height(min(score.violation, 1e199), score.objective[0])


cdef inline bint is_lower(Height first, Height second) noexcept nogil:
    return first.value < second.value if first.flaw == second.flaw else first.flaw < second.flaw


cdef inline bint is_clearly_lower(Height first, Height second) noexcept nogil:
    """By more than rounding."""
    if first.flaw == second.flaw:
        return first.value < second.value - 1e-13 * fabs(second.value)
    return first.flaw < 0.999999 * second.flaw


@cython.final
cdef class Ground:
    cdef readonly Buffers buffers  # for all parts of the portfolio: what they remember between steps
    cdef readonly Run run
    cdef Random* random
    cdef readonly int size         # free cells; the points below have one coordinate for each
    cdef readonly int reals
    cdef const double* lower
    cdef const double* upper
    cdef const int32_t* kind

    # Of the committed point, and of the run's best.
    cdef double at(self, int i) noexcept nogil
    cdef void read(self, double* point) noexcept nogil
    cdef void read_best(self, double* point) noexcept nogil
    cdef Height height(self) noexcept nogil
    cdef Height best(self) noexcept nogil

    # How many more points the limits allow, at the pace so far where points are dear.
    cdef double calls_left(self) noexcept nogil
    # A uniformly random point.
    cdef void draw(self, double* point) noexcept nogil
    # The nearest value that coordinate i can have.
    cdef double nearest(self, int i, double value) noexcept nogil

    # Both price a point, move there unless it is higher, and report its height. Once the run has halted,
    # every other point is infinitely high.
    cdef int visit(self, const double* point, Height* height) except -1 nogil
    cdef int shift(self, int i, double value, Height* height) except -1 nogil
    # Moves there whatever its height.
    cdef int go_to(self, const double* point) except -1 nogil
    # Stays if the committed point is as low.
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
    cdef int _try(self, int count, Height* height, bint always) except -1 nogil
    cdef int _step_discrete_cells(self) except -1 nogil
    cdef int _stride(self, int i, double step) except -1 nogil


cdef class Searcher:
    # One way of searching. It keeps its state in `ground.buffers`, under names that start with its own.
    cdef readonly str name
    cdef Ground ground
    cdef Buffers tables  # scratch space
    cdef double share    # of the effort, relative to the others, while none of them gains
    cdef double need     # it gets no turn once fewer calls than this are left

    # A short stretch of search; others move the committed point between turns. Returns the work that it did
    # beside the evaluator's.
    cdef int64_t take_turn(self) except -1 nogil
