"""What generated code calls to measure a resource from the times of its tasks."""

from libc.stdint cimport INT64_MAX, INT64_MIN, int32_t, int64_t, uintptr_t

from mixanneal.kernel.core cimport sort


# The members of one resource. An absent one has the amount -1, and INT64_MIN is an undefined value.
ctypedef struct Members:
    int64_t count
    const int64_t* starts
    const int64_t* ends
    const int64_t* amounts


cdef inline bint is_defined(Members members) noexcept nogil:
    cdef int64_t k, least = 0
    for k in range(members.count):
        least = min(least, members.starts[k], members.ends[k], members.amounts[k])
    return least != INT64_MIN


cdef inline int64_t plus(int64_t total, int64_t more) noexcept nogil:
    return total + min(more, INT64_MAX - total)


cdef inline int64_t along_sequence(
    Members members, int32_t* order, const double* table, int64_t width, bint as_overlap
) noexcept nogil:
    cdef int64_t k, early, gap = 0, total = 0
    cdef int32_t member, last = -1
    if not is_defined(members):
        return INT64_MIN
    sort(order, members.count, members.starts, members.ends)
    for k in range(members.count):
        member = order[k]
        if members.amounts[member] < 0:
            continue
        if last >= 0:
            if width:
                gap = <int64_t>table[members.amounts[last] * width + members.amounts[member] % width]
            early = max(0, members.ends[last] + gap - members.starts[member])
            total = plus(total, early if as_overlap else gap)
        last = member
    return total


cdef int64_t overlap(
    int64_t count, const int64_t* starts, const int64_t* ends, const int64_t* amounts, int32_t* order,
    const double* table, int64_t width,
) noexcept nogil:
    return along_sequence(Members(count, starts, ends, amounts), order, table, width, True)


cdef int64_t changeovers(
    int64_t count, const int64_t* starts, const int64_t* ends, const int64_t* amounts, int32_t* order,
    const double* table, int64_t width,
) noexcept nogil:
    return along_sequence(Members(count, starts, ends, amounts), order, table, width, False)


cdef int64_t peak(
    int64_t count, const int64_t* starts, const int64_t* ends, const int64_t* amounts, int32_t* order,
    const double* _table, int64_t _width,
) noexcept nogil:
    cdef int32_t* by_end = order + count
    cdef int64_t k, ended = 0, used = 0, most = 0
    cdef int32_t member, other
    if not is_defined(Members(count, starts, ends, amounts)):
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
        used = plus(used, amounts[member])
        most = max(most, used)
        if most == INT64_MAX:  # more would be taken off than has been added
            break
    return most


ADDRESSES = {
    "no_overlap": <uintptr_t>overlap,
    "changeovers": <uintptr_t>changeovers,
    "cumulative": <uintptr_t>peak,
}
