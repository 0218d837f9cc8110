include "disjunctive_graph.pxd"
include "makespan_search.pxd"
include "serial_sgs.pxd"
include "critical_blocks.pxd"
