"""The default method for functions, and for models of reals: searches that share one budget."""
