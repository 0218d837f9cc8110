"""Raw memory for the search, held in NumPy arrays so that Python can read it and frees it."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer

import numpy as np


cdef void* address_of(object array) except NULL:
    """The first element of a contiguous array, which the caller keeps alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* first = view.buf
    PyBuffer_Release(&view)
    return first


cdef class Buffers:
    """Named arrays, zeroed at first. Asking for a name again frees what it held before."""

    def __cinit__(self):
        self.arrays = {}

    cdef double* doubles(self, str name, Py_ssize_t count) except NULL:
        self.arrays[name] = np.zeros(count, np.float64)
        return <double*>address_of(self.arrays[name])

    cdef int32_t* ints(self, str name, Py_ssize_t count) except NULL:
        self.arrays[name] = np.zeros(count, np.int32)
        return <int32_t*>address_of(self.arrays[name])

    cdef int64_t* longs(self, str name, Py_ssize_t count) except NULL:
        self.arrays[name] = np.zeros(count, np.int64)
        return <int64_t*>address_of(self.arrays[name])

    cdef void* block(self, str name, Py_ssize_t size) except NULL:
        """Room for a struct of `size` bytes."""
        return self.longs(name, (size + 7) // 8)

    cdef void* copy_of(self, str name, object values, str dtype) except NULL:
        self.arrays[name] = np.array(values, dtype, order="C")
        return address_of(self.arrays[name])
