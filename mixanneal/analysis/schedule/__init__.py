"""Finds the structure of a model with tasks, so that a search can move orders and derive the times.

Nothing here changes what a model means: the generated code still judges every rule at every point.
"""
