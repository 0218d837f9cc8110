"""Passes from expressions to expressions."""
