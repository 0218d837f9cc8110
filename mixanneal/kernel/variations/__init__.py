"""Moves that users write, for any method."""
