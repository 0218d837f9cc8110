include "coupling_constraints.pyx"
include "shortest_path.pyx"
include "row_search.pyx"
