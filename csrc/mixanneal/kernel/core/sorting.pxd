# Sorts the numbers from 0 by two keys and then by themselves, quickly if they are nearly in order.

from libc.stdint cimport INT64_MAX, int32_t, int64_t


cdef enum:
    NEARLY_SORTED = 8  # shifts per member


cdef inline bint precedes(const int64_t* first, const int64_t* second, int32_t a, int32_t b) noexcept nogil:
    if first[a] != first[b]:
        return first[a] < first[b]
    return second[a] < second[b] or (second[a] == second[b] and a < b)


cdef inline bint sift(
    int32_t* order, int64_t count, const int64_t* first, const int64_t* second, int64_t gap, int64_t shifts
) noexcept nogil:
    """One pass of Shell's sort. Returns false if it gave up after so many shifts."""
    cdef int64_t k, place
    cdef int32_t member
    for k in range(gap, count):
        member, place = order[k], k
        while place >= gap and precedes(first, second, member, order[place - gap]):
            order[place] = order[place - gap]
            place -= gap
            shifts -= 1
        order[place] = member
        if shifts < 0:
            return False
    return True


cdef inline void sort(
    int32_t* order, int64_t count, const int64_t* first, const int64_t* second
) noexcept nogil:
    """`order` is all zeros at first. Later it is as the last call left it, and so mostly right."""
    cdef int64_t k, gap = count
    if count > 1 and order[0] == order[1]:
        for k in range(count):
            order[k] = <int32_t>k
    if not sift(order, count, first, second, 1, NEARLY_SORTED * count):
        while gap > 1:
            gap = max(1, gap * 4 // 9)
            sift(order, count, first, second, gap, INT64_MAX)
