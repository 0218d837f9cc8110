# Lets a `memory` method hand out the fields of its class beside the arrays in its buffers.

from cpython.buffer cimport PyBUF_WRITE
from cpython.memoryview cimport PyMemoryView_FromMemory


cdef inline object view_of(void* field, size_t size):
    """The field's bytes, for Python to read and write. It does not keep their owner alive: never store it."""
    return PyMemoryView_FromMemory(<char*>field, size, PyBUF_WRITE)
