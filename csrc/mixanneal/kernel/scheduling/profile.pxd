# A resource profile: the amount in use, as a step function of time. Step 0 begins before all tasks, and
# nothing is in use in the last.

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memmove


ctypedef struct Step:
    int64_t time
    int64_t used


ctypedef struct Profile:
    Step* steps  # with room for two for each task, and one more
    int count


cdef inline int step_at(const Profile* profile, int64_t time) noexcept nogil:
    cdef int half, low = 0, size = profile.count
    while size > 1:
        half = size // 2
        low += half if profile.steps[low + half].time <= time else 0
        size -= half
    return low


cdef inline int64_t first_fit(
    const Profile* profile, int64_t time, int64_t length, int64_t most
) noexcept nogil:
    """The first time from this one on after which the use is at most `most` for so long."""
    cdef int k = step_at(profile, time)
    while k + 1 < profile.count and profile.steps[k].time < time + length:
        if profile.steps[k].used > most:
            time = profile.steps[k + 1].time
        k += 1
    return time


cdef inline int64_t end_of_overload(const Profile* profile, int64_t time, int64_t most) noexcept nogil:
    """The end of the next step whose use is above `most`. There is one."""
    cdef int k = step_at(profile, time)
    while profile.steps[k].used <= most:
        k += 1
    return profile.steps[k + 1].time


cdef inline int split_at(Profile* profile, int64_t time) noexcept nogil:
    cdef int k = step_at(profile, time)
    if profile.steps[k].time == time:
        return k
    memmove(&profile.steps[k + 1], &profile.steps[k], (profile.count - k) * sizeof(Step))
    profile.steps[k + 1].time = time
    profile.count += 1
    return k + 1


cdef inline void join_at(Profile* profile, int k) noexcept nogil:
    if profile.steps[k].used == profile.steps[k - 1].used:
        profile.count -= 1
        memmove(&profile.steps[k], &profile.steps[k + 1], (profile.count - k) * sizeof(Step))


cdef inline void add_use(Profile* profile, int64_t start, int64_t end, int64_t amount) noexcept nogil:
    """A negative amount takes back an earlier use."""
    cdef int k, first = split_at(profile, start), last = split_at(profile, end)
    for k in range(first, last):
        # Unsigned, so that an overload beyond 2^63 wraps round and can still be taken back.
        profile.steps[k].used = <int64_t>(<uint64_t>profile.steps[k].used + <uint64_t>amount)
    join_at(profile, last)
    join_at(profile, first)
