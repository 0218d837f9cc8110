# Repair chains: ejection chains (Glover 1996) for any rules. Each further change repairs a rule that the
# changes before it have made worse, and the whole chain is accepted or refused as one move.
#
# Ours know of a rule only which cells it reads, and find what helps by trial. So the same code keeps an
# exactly-one group, closes a cycle through two crossing ones, ejects an item from a full bin, or solves an
# equality for one of its variables.

from libc.stdint cimport int32_t

from mixanneal.kernel.anneal cimport Neighbourhood


cdef enum:
    MOST_CONFLICTS = 64  # a chain ignores any further ones


ctypedef struct Conflict:  # a rule that the move makes worse
    int rule
    int cause  # the first of the move's changes that it reads, or -1
    double violation


ctypedef struct Candidate:  # for the next change
    int cell
    double value
    double rise


cdef class RepairChain(Neighbourhood):
    cdef int count                           # changes so far
    cdef double rise                         # in energy, with them; infinite where undefined
    cdef Conflict conflicts[MOST_CONFLICTS]  # in the order of their causes
    cdef int conflict_count
    cdef int tries                           # candidates for each further change
    cdef bint skips_real_rules               # whether rules that read a real are left to a local search

    # Adds a change, evaluates the move, and lists its conflicts.
    cdef int extend(self, int cell, double value) except -1 nogil
    # Adds a change that lessens a rule's violation. Returns 0 if it finds none.
    cdef int repair(self, Conflict conflict) except -1 nogil
    # Repairs conflicts until the rise is within the threshold or none is left.
    cdef int grow(self, double threshold) except -1 nogil
    # Adds the changes that pay among cells that share a rule with the first: a new facility's customers, say.
    cdef int add_dependants(self, double threshold) except -1 nogil
    # Empties the move.
    cdef void begin(self) noexcept nogil
    # The number of a random seed: a cell that moves begin with. Half of the time all variables weigh alike.
    cdef int any_seed(self) noexcept nogil
    # Begins with another value for a discrete seed; at times with an exchange within its array.
    cdef int perturb(self, int seed) except -1 nogil
    cdef double other_value(self, int cell) noexcept nogil

    # Private.
    cdef const int32_t* first_rule   # per cell, its offset into `rules`
    cdef const int32_t* rules
    cdef const int32_t* first_group  # per rule; a group is those of its cells that belong to one variable
    cdef const int32_t* first_cell   # per group, its offset into `members`
    cdef const int32_t* members
    cdef const int32_t* reads_real   # per rule
    cdef const int32_t* first_seed   # per variable, its offset into `seeds`
    cdef const int32_t* seeds
    cdef const int32_t* variable     # per seed
    cdef int variables
    cdef int32_t* is_changed         # per cell
    cdef int32_t* shared             # scratch: the cells that two rules have in common

    cdef void _truncate(self, int count) noexcept nogil
    cdef double _probe(self, int rule, int cell, double value) except? -1 nogil
    cdef int _try(self, Conflict conflict, int cell, double value, Candidate* best) except -1 nogil
    cdef int _try_cell(self, Conflict conflict, int cell, Candidate* best) except -1 nogil
    cdef int _try_newton(self, Conflict conflict, int cell, Candidate* best) except -1 nogil
    cdef int _common_cells(self, int rule) noexcept nogil
    cdef int _cell_holding(self, const int32_t* cells, int count, double value) noexcept nogil
    cdef double _evaluate(self, int count) except? -1 nogil

    cdef inline int _first_member(self, int rule) noexcept nogil:
        return self.first_cell[self.first_group[rule]]
