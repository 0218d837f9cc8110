# A run's problem as a function of its free REAL cells alone.
#
# The function is the quadratic penalty function: objective[rank], plus weight * violation^2 / (2 * mu) for
# every broken rule. Unlike the evaluator's own penalty, it has no kink where a rule becomes active.

cimport cython
from libc.stdint cimport int32_t

from mixanneal.kernel.core cimport MOST_RANKS, Buffers, Run, Score


@cython.final
cdef class NlpSubproblem:
    cdef Buffers buffers
    cdef Run run
    cdef int size
    cdef const int32_t* cells
    cdef const double* lower
    cdef const double* upper

    cdef double* x                # the committed point
    cdef double value             # at `x`; infinite where undefined, or worse in an earlier rank
    cdef int rank
    cdef double mu                # the penalty parameter
    cdef double caps[MOST_RANKS]  # on the objectives before `rank`

    # Reads the committed point anew, without an evaluation.
    cdef void reset(self, int rank, double mu) noexcept nogil
    # Clips `candidate` to the bounds and returns its value. Commits it if that is lower, or `always` is set.
    # Once the run has halted, every point but `x` has an infinite value.
    cdef double try_point(self, double* candidate, bint always=*) except? -1 nogil
    # The gradient at `x`. Returns 1 if it is exact, 0 if it comes from finite differences.
    cdef int compute_gradient(self, double* gradient, bint central) except -1 nogil
    # The typical magnitude of coordinate i, to which steps and tolerances are relative.
    cdef double scale(self, int i) noexcept nogil

    # Private.
    cdef int32_t* changed_cells
    cdef double* changed_values
    cdef double* cell_gradient  # over all cells of the space
    cdef double* saved_weights

    cdef double _value_of(self, const Score* score) noexcept nogil
    cdef double _value_with(self, int i, double coordinate) except? -1 nogil
    cdef double _difference(self, int i, bint central) except? -1 nogil
    cdef int _exact_gradient(self, double* gradient) except -1 nogil


cdef class LocalSolver:
    cdef Buffers buffers
    cdef NlpSubproblem nlp

    # Moves `nlp.x` towards a local minimum. `radius` is the length of the first step, as a share of the box.
    cdef int minimise(self, int max_iterations, double radius) except -1 nogil
