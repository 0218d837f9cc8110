"""Problem to Program."""
