"""The Cython kernel: built from csrc/, described here by stubs."""
