"""Searches for the shortest job shop or project."""
