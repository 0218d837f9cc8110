# Lets the fields of a class be saved and restored as the arrays in its buffers are.

from cpython.buffer cimport PyBUF_WRITE
from cpython.memoryview cimport PyMemoryView_FromMemory

from mixanneal.kernel.buffers cimport Buffers


cdef inline object window_on(void* field, size_t size):
    """The field's bytes, for Python to read and write for as long as its owner lives."""
    return PyMemoryView_FromMemory(<char*>field, size, PyBUF_WRITE)


cdef inline int remember(Buffers buffers, str name, void* field, size_t size) except -1:
    """For a field that outlives a step. Its owner must live as long as the method."""
    buffers.arrays[name] = window_on(field, size)
    return 0
