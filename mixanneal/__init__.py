"""Constraint-aware simulated annealing over continuous, integer and categorical variables."""
