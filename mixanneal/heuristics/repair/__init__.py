"""Moves that repair the rules which they break."""
