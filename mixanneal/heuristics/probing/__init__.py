"""Objective probing, for objectives that are mostly plateau."""
