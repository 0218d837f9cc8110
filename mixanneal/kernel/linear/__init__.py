"""Linear programs within a search."""
