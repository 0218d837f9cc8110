# Calendars as monotone functions from a start to an end. Each has a mirror image, on which the same functions
# lead from a negated latest end to a negated latest start.

from libc.stdint cimport int32_t, int64_t


ctypedef struct Break:
    int64_t begin
    int64_t end
    int64_t earlier  # the length of all breaks before it


ctypedef struct Calendar:  # time is cut into buckets, so that a break is found without a search
    int64_t origin
    int64_t shift  # the buckets' width, as a power of 2
    int64_t first_bucket
    int64_t last_bucket


ctypedef struct Calendars:
    const Calendar* rows    # each is followed by its mirror image
    const Break* breaks     # each calendar's end with one that never begins
    const int32_t* buckets  # the first break that ends after the bucket begins


ctypedef struct Stretch:
    int64_t start
    int64_t end


cdef inline const Break* next_break(const Calendars* calendars, int64_t row, int64_t time) noexcept nogil:
    """The first that ends after a time."""
    cdef const Calendar* calendar = &calendars.rows[row]
    cdef int64_t bucket = calendar.first_bucket + (max(0, time - calendar.origin) >> calendar.shift)
    cdef const Break* found = &calendars.breaks[calendars.buckets[min(bucket, calendar.last_bucket)]]
    while found.end <= time:
        found += 1
    return found


cdef inline int64_t open_time(const Calendars* calendars, int64_t row, int64_t time) noexcept nogil:
    """The time on a clock that stands still during the breaks."""
    cdef const Break* found = next_break(calendars, row, time)
    return min(time, found.begin) - found.earlier


cdef inline Stretch first_stretch(
    const Calendars* calendars, int64_t pause, int64_t avoid, int64_t work, int64_t time
) noexcept nogil:
    """When some work runs, if it starts as soon as it can. A row below 0 stands for no calendar."""
    cdef const Break* found
    cdef int64_t end
    while True:
        end = time + work
        if pause >= 0:
            found = next_break(calendars, pause, time)
            if found.begin <= time:
                time, end = found.end, found.end + work
                found += 1
            while found.begin < end:
                end += found.end - found.begin
                found += 1
        if avoid < 0:
            return Stretch(time, end)
        found = next_break(calendars, avoid, time)
        if end <= found.begin:
            return Stretch(time, end)
        time = found.end


cdef inline int64_t mirrored(int64_t row) noexcept nogil:
    """-1 stays as it is."""
    return row | 1
