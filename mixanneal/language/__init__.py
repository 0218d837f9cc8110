"""The .anneal language."""
