# Moves that grow: each further change mends a rule that the changes before it have made worse.
#
# All that they know of a rule is which cells it reads. What helps is found by trying, so the same chain keeps
# an exactly-one group, closes a cycle through two crossing ones, ejects an item from a full bin, or solves an
# equality for one of its variables.

from libc.stdint cimport int32_t

from mixanneal.kernel.anneal cimport Neighbourhood


cdef enum:
    MOST_HURT = 64


ctypedef struct Hurt:
    int rule
    int cause  # the first of the move's changes that it reads, or -1
    double violation


ctypedef struct Option:
    int cell
    double value
    double rise


cdef class RepairChain(Neighbourhood):
    cdef int count            # changes so far
    cdef double rise          # in energy, with them; infinite where undefined
    cdef int hurt_count       # the rules that they make worse, in the order of their causes
    cdef Hurt hurt[MOST_HURT]
    cdef int care             # options tried for each further change
    cdef bint spares_reals    # whether rules that read a real are left for something else to mend

    # Adds a change to the move, and prices the whole.
    cdef int extend(self, int cell, double value) except -1 nogil
    # Adds a change that lessens a rule's violation. Returns 0 if it finds none.
    cdef int mend(self, Hurt hurt) except -1 nogil
    # Mends until the rise is within the threshold or nothing is left to mend.
    cdef int grow(self, double threshold) except -1 nogil
    # Adds whatever pays among the cells that share a rule with the first, as customers flock to a new site.
    cdef int exploit(self, double threshold) except -1 nogil
    cdef void begin(self) noexcept nogil
    # Any of the cells that moves begin with, where a small array is about as likely as a large one.
    cdef int any_seed(self) noexcept nogil
    # Begins with another value for a discrete seed; at times with an exchange within its array.
    cdef int disturb(self, int seed) except -1 nogil
    cdef double other_value(self, int cell) noexcept nogil

    # Private.
    cdef const int32_t* first_rule   # per cell
    cdef const int32_t* rules
    cdef const int32_t* first_group  # per rule; a group is those of its cells that belong to one variable
    cdef const int32_t* first_cell   # per group
    cdef const int32_t* members
    cdef const int32_t* reads_real   # per rule
    cdef const int32_t* first_seed   # per variable
    cdef const int32_t* seeds
    cdef const int32_t* variable     # per seed
    cdef int variables
    cdef int32_t* is_changed         # per cell
    cdef int32_t* shared             # scratch: the cells that two rules have in common

    cdef void _cut(self, int count) noexcept nogil
    cdef double _probe(self, int rule, int cell, double value) except? -1 nogil
    cdef int _try(self, Hurt hurt, int cell, double value, Option* best) except -1 nogil
    cdef int _try_cell(self, Hurt hurt, int cell, Option* best) except -1 nogil
    cdef int _solve(self, Hurt hurt, int cell, Option* best) except -1 nogil
    cdef int _common_cells(self, int rule) noexcept nogil
    cdef int _holder(self, const int32_t* cells, int count, double value) noexcept nogil
    cdef double _price(self, int count) except? -1 nogil

    cdef inline int _first_member(self, int rule) noexcept nogil:
        return self.first_cell[self.first_group[rule]]
