"""Ejection chains for generalised assignment."""
