"""A Problem written out: as .anneal text that means the same, and as LaTeX."""
