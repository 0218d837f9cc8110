"""Sweeps over the tasks of one resource, which generated code calls.

All take the same arguments. `amounts` is -1 for an absent task, and on a machine it locates the task in
the changeover table. INT64_MIN is an undefined value. `order` is kept between calls, so sorting is quick.
"""

from libc.stdint cimport INT64_MAX, INT64_MIN, int32_t, int64_t, uintptr_t

from mixanneal.kernel.core cimport sort


cdef inline bint is_defined(
    int64_t count, const int64_t* starts, const int64_t* ends, const int64_t* amounts
) noexcept nogil:
    cdef int64_t k, least = 0
    for k in range(count):
        least = min(least, starts[k], ends[k], amounts[k])
    return least != INT64_MIN


cdef inline int64_t saturating_add(int64_t total, int64_t more) noexcept nogil:
    return total + min(more, INT64_MAX - total)


cdef inline int64_t along_sequence(
    int64_t count, const int64_t* starts, const int64_t* ends, const int64_t* amounts, int32_t* order,
    const double* table, int64_t width, bint as_overlap,
) noexcept nogil:
    """Over neighbours in order of start: the sum of their overlaps, or else of their changeovers."""
    cdef int64_t k, early, gap = 0, total = 0
    cdef int32_t member, last = -1
    if not is_defined(count, starts, ends, amounts):
        return INT64_MIN
    sort(order, count, starts, ends)
    for k in range(count):
        member = order[k]
        if amounts[member] < 0:
            continue
        if last >= 0:
            if width:
                gap = <int64_t>table[amounts[last] * width + amounts[member] % width]
            early = max(0, ends[last] + gap - starts[member])
            total = saturating_add(total, early if as_overlap else gap)
        last = member
    return total


cdef int64_t overlap(
    int64_t count, const int64_t* starts, const int64_t* ends, const int64_t* amounts, int32_t* order,
    const double* table, int64_t width,
) noexcept nogil:
    return along_sequence(count, starts, ends, amounts, order, table, width, True)


cdef int64_t changeovers(
    int64_t count, const int64_t* starts, const int64_t* ends, const int64_t* amounts, int32_t* order,
    const double* table, int64_t width,
) noexcept nogil:
    return along_sequence(count, starts, ends, amounts, order, table, width, False)


cdef int64_t peak(
    int64_t count, const int64_t* starts, const int64_t* ends, const int64_t* amounts, int32_t* order,
    const double* _table, int64_t _width,
) noexcept nogil:
    """The most that is in use at any time."""
    cdef int32_t* by_end = order + count
    cdef int64_t k, ended = 0, used = 0, most = 0
    cdef int32_t member, other
    if not is_defined(count, starts, ends, amounts):
        return INT64_MIN
    sort(order, count, starts, starts)
    sort(by_end, count, ends, ends)
    for k in range(count):
        member = order[k]
        if amounts[member] <= 0 or ends[member] <= starts[member]:
            continue
        while ends[by_end[ended]] <= starts[member]:
            other = by_end[ended]
            ended += 1
            if amounts[other] > 0 and ends[other] > starts[other]:
                used -= amounts[other]
        used = saturating_add(used, amounts[member])
        most = max(most, used)
        if most == INT64_MAX:  # more would be taken off than has been added
            break
    return most


ADDRESSES = {
    "no_overlap": <uintptr_t>overlap,
    "changeovers": <uintptr_t>changeovers,
    "cumulative": <uintptr_t>peak,
}
