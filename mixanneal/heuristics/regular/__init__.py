"""Rows whose rules form an automaton, rebuilt by dynamic programming."""
