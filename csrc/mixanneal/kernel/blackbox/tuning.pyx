"""The constants of the portfolio as a whole. Each heuristic has its own at the top of its file."""

# More favour exploits a lucky heuristic sooner, and a longer memory makes that luck count for less.
cdef double FAVOUR = 11         # the multiple of its share that the heuristic with the best rate of gain gets
cdef double MEMORY = 30         # a gain fades over this many of its heuristic's points per cell,
cdef double MEMORY_SHARE = 0.2  # and this share of all that it has tried

# A search without limits misses fewer optima with more persistence, and takes longer.
cdef double PERSISTENCE = 5
cdef double REFINEMENT = 1e-9  # a relative gain below this does not count as an improvement

# What effort costs, so that no heuristic is paid for less than it spends.
cdef int TRIAL_WORK = 10        # drawing and judging a point, in terms
cdef double CACHED_COST = 0.02  # a point that was evaluated before, in calls

cdef double EMBEDDED_NEED = 30  # calls per cell, with fewer of which an annealing does not pay
