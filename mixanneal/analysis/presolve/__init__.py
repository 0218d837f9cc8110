"""Presolve: linear constraints, and the bounds that follow from them."""
