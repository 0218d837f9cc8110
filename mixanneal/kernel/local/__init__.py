"""Local search over real variables, shared by all methods."""
