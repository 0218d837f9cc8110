"""The published methods, and the walk that they share."""
