# Incremental evaluation by generated code, which recomputes only what the changed cells affect. It logs each
# word that it overwrites in a journal (an undo log), so that `revert` costs no more than the proposal did.

from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.core cimport Evaluator, Score


ctypedef struct JournalEntry:
    int64_t* word
    int64_t before


# The head of the frame that generated code is given. `Word` in compiler/emit/frame.py must match it.
ctypedef struct Frame:
    double* point
    double* violations
    double* weights
    JournalEntry* journal
    JournalEntry* journal_end  # out
    int64_t work               # out
    double penalty_change      # out
    int64_t epoch              # differs from call to call
    int64_t loading            # 1: compute every row, from blank workspaces, and keep no journal


ctypedef struct Workspace:
    int64_t* words
    int64_t length
    int64_t fill


ctypedef void (*Propose)(Frame* frame, int64_t count, const int32_t* cells, Score* trial) noexcept nogil
ctypedef void (*Gradient)(Frame* frame, int64_t rank, double* gradient) noexcept nogil


cdef class CompiledEvaluator(Evaluator):
    cdef readonly object program  # keeps the code and the tables alive
    cdef Propose generated
    cdef Gradient generated_gradient
    cdef Frame* frame
    cdef Workspace* workspaces    # those that a full evaluation starts by filling
    cdef int workspace_count

    cdef int changed_count      # of the pending proposal
    cdef int32_t* changed_cells
    cdef double* values_before
    cdef double peak_violation  # the most that the running sum has held since it was last added afresh

    cdef void _score(self, int count) noexcept nogil
