"""Structures that price moves without the generated code. Their sources are in csrc/."""
