include "shortest_path.pxd"
include "coupling_constraints.pxd"
