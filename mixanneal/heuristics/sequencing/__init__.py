"""Searches that sequence tasks on their own representation of a schedule, for regular objectives."""
