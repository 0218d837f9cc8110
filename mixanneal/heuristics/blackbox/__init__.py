"""A portfolio of derivative-free searches, for functions."""
