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


cdef object offsets(object owners, int count):
    """Where each owner's entries begin once they are sorted by owner, and then where they end."""
    return np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=count))])


cdef class Buffers:
    """Named arrays, zeroed at first. Each name may be asked for once."""

    def __cinit__(self):
        self.arrays = {}

    cdef double* doubles(self, str name, Py_ssize_t count) except NULL:
        return <double*>self._keep(name, np.zeros(count, np.float64))

    cdef int32_t* ints(self, str name, Py_ssize_t count) except NULL:
        return <int32_t*>self._keep(name, np.zeros(count, np.int32))

    cdef int64_t* longs(self, str name, Py_ssize_t count) except NULL:
        return <int64_t*>self._keep(name, np.zeros(count, np.int64))

    cdef void* block(self, str name, Py_ssize_t size) except NULL:
        """Room for a struct of `size` bytes."""
        return self.longs(name, (size + 7) // 8)

    cdef void* copy_of(self, str name, object values, str dtype) except NULL:
        return self._keep(name, np.array(values, dtype, order="C"))

    cdef void* _keep(self, str name, object array) except NULL:
        if name in self.arrays:  # replacing it would free memory that someone still points at
            raise KeyError(f"there is a buffer named {name!r} already")
        self.arrays[name] = array
        return address_of(array)
