"""Moves and searches that follow from the structure of a model's rules."""
