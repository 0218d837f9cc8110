"""Python to Problem: variables and expressions that behave as NumPy arrays."""
