"""Rows whose own rules make an automaton (the `regular` constraint), searched by shortest paths."""

include "coupling_constraints.pyx"
include "shortest_path.pyx"
include "row_search.pyx"
