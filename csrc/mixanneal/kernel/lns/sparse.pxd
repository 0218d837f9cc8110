# Vectors and matrices that are mostly 0.

from libc.stdint cimport int32_t

from mixanneal.kernel.core cimport Buffers


ctypedef struct Vector:
    double* values      # in full
    int32_t* is_listed
    int32_t* listed     # the places that may not be 0
    int count


ctypedef struct Matrix:  # by rows or by columns
    const int32_t* first
    const int32_t* other
    const double* amount


cdef inline void add(Vector* vector, int place, double amount) noexcept nogil:
    vector.listed[vector.count] = place
    vector.count += not vector.is_listed[place]
    vector.is_listed[place] = True
    vector.values[place] += amount


cdef inline void add_line(Vector* vector, const Matrix* matrix, int line, double factor) noexcept nogil:
    cdef int entry
    for entry in range(matrix.first[line], matrix.first[line + 1]):
        add(vector, matrix.other[entry], factor * matrix.amount[entry])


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
