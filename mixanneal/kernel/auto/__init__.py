"""The parts of the default method. Their sources are in csrc/."""
