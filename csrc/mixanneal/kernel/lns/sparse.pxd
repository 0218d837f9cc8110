# Sparse vectors and matrices.

from libc.stdint cimport int32_t

from mixanneal.kernel.core cimport Buffers


ctypedef struct Vector:  # dense values, with a list of the indices that may not be 0
    double* values
    int32_t* is_listed
    int32_t* listed
    int count


ctypedef struct Matrix:  # compressed by rows or by columns; a *line* is one of those
    const int32_t* starts
    const int32_t* indices
    const double* values


cdef inline void add(Vector* vector, int index, double amount) noexcept nogil:
    vector.listed[vector.count] = index
    vector.count += not vector.is_listed[index]
    vector.is_listed[index] = True
    vector.values[index] += amount


cdef inline void add_line(Vector* vector, const Matrix* matrix, int line, double factor) noexcept nogil:
    cdef int entry
    for entry in range(matrix.starts[line], matrix.starts[line + 1]):
        add(vector, matrix.indices[entry], factor * matrix.values[entry])


cdef inline void clear(Vector* vector) noexcept nogil:
    cdef int k
    for k in range(vector.count):
        vector.values[vector.listed[k]] = vector.is_listed[vector.listed[k]] = 0
    vector.count = 0


cdef inline Vector new_vector(Buffers buffers, str name, int size):
    return Vector(
        buffers.doubles(name, size),
        buffers.ints(f"{name} is listed", size),
        buffers.ints(f"{name} listed", size + 1),
        0,
    )
