# What the published methods share. Each was published for reals in a box; a Walk lets it treat
# any problem so. A *coordinate* is a free cell; a discrete one reaches half a unit beyond each bound.

from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.core cimport Evaluator, Method, Score
from mixanneal.kernel.nlp cimport LocalSearch
from mixanneal.kernel.variations cimport Repertoire


ctypedef struct Stride:
    Sampler sampler
    bint begun
    int idle       # trials in a row that changed nothing
    int64_t tried  # generated trials that were priced
    int64_t kept
    int64_t rows   # in the trace


cdef class Walk(Method):
    cdef Evaluator evaluator
    cdef Stride* stride
    cdef int size  # coordinates
    cdef const int32_t* cells
    cdef const int32_t* kind
    cdef const double* low
    cdef const double* high
    cdef const double* start  # a whole point, or NULL
    cdef Repertoire moves     # the user's, which stand in for `generate`; or None

    # A method supplies these three.
    cdef int begin(self) except -1 nogil     # prices the first point, as a rule by `settle_in`
    cdef int advance(self) except -1 nogil   # one natural unit; the last one calls `conclude`
    cdef int generate(self) except -1 nogil  # makes one trial with `put`, and does nothing else

    cdef inline double at(self, int i) noexcept nogil:
        return self.evaluator.point[self.cells[i]]

    cdef inline double draw(self) noexcept nogil:
        return draw_uniform(&self.stride.sampler, &self.run.random)

    # Making a trial. Values are clipped and rounded, and no coordinate is given twice.
    cdef void put(self, int i, double value) noexcept nogil    # a category that changes becomes any other
    cdef void place(self, int i, double value) noexcept nogil  # even a category goes where it is told

    # Generates and prices a trial, and returns the rise from the committed point in objective plus
    # penalty: infinite if it is undefined, minus infinity from an undefined point to one no worse.
    # `decide` must follow.
    cdef double attempt(self) except? -1 nogil
    cdef double price(self) except? -1 nogil  # the same for a trial that is already made
    cdef void decide(self, bint accept) noexcept nogil

    cdef double height(self, const Score* score) noexcept nogil  # the first objective plus the penalty
    cdef double above_best(self) noexcept nogil                  # how far the committed point is from it
    cdef int settle_in(self) except -1 nogil  # at the start, or at random; on defined ground if it finds any
    cdef int go_to(self, const double* point) except -1 nogil
    cdef int polish(self, const double* point, bint smooth, int max_iterations) except -1 nogil
    cdef int land_on_rules(self) except -1 nogil  # polishes the best point, if there are rules
    cdef int conclude(self) except -1 nogil       # does that, and ends the run
    cdef double* new_row(self) except NULL nogil  # of the trace

    # Private.
    cdef LocalSearch local
    cdef Weights weights
    cdef int32_t* changed_cells
    cdef double* changed_values
    cdef int changes
    cdef int discrete_seen  # discrete coordinates that the trial has tried to move
    cdef int discrete_pick  # one of them, at random
    cdef bint pending
    cdef bint generated     # the pending trial came from `attempt`
    cdef int row_width

    cdef double _snapped(self, int i, double value) noexcept nogil
    cdef void _nudge(self, int i) noexcept nogil
