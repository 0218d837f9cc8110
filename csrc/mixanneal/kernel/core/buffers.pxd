from libc.stdint cimport int32_t, int64_t


cdef void* address_of(object array) except NULL
cdef object offsets(object owners, int count)


cdef class Buffers:
    cdef readonly dict arrays  # by name; they own the memory behind every pointer handed out

    cdef double* doubles(self, str name, Py_ssize_t count) except NULL
    cdef int32_t* ints(self, str name, Py_ssize_t count) except NULL
    cdef int64_t* longs(self, str name, Py_ssize_t count) except NULL
    cdef void* block(self, str name, Py_ssize_t size) except NULL
    cdef void* copy_of(self, str name, object values, str dtype) except NULL

    # Private.
    cdef void* _keep(self, str name, object array) except NULL
