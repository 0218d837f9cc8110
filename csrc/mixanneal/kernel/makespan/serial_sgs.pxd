# The serial schedule generation scheme (Kelley 1963; Kolisch 1996) for fixed durations and demands: each task
# in turn starts at the first time at which it fits. It runs forwards, or backwards on the mirrored project.
#
# Ours packs the free amounts of all resources into a few words, and tests them at once. Each field has a
# spare top bit, which stays set when a demand is subtracted only if it fits.

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset


ctypedef struct Direction:  # the project, or its mirror image
    const int32_t* first_arc   # per task, its offset into the next two
    const int32_t* targets
    const int64_t* lags
    const int64_t* releases
    const int64_t* deliveries  # the least time from a task's end to the makespan
    int segments               # before any task is placed: their count, their beginnings and what is free
    const int64_t* times
    const uint64_t* free


ctypedef struct SerialSgs:
    int count
    int words
    const int64_t* durations
    const uint64_t* demands  # `words` for each task
    const uint64_t* guards   # the top bits

    # The resource profile: a linked list of segments of time, of which the last begins after all others end.
    int64_t* times
    int32_t* following
    uint64_t* free
    int segments

    int64_t* starts   # per task: its earliest, and once it is placed its start
    int32_t* segment  # one that begins no later than that, and once it is placed the one at its end
    int32_t* counts   # scratch for the counting sort by end


cdef inline int split(SerialSgs* serial, int words, int segment, int64_t time) noexcept nogil:
    """Split a segment at a time, and return the later part."""
    cdef int word, new = serial.segments
    serial.segments += 1
    serial.times[new], serial.following[new] = time, serial.following[segment]
    serial.following[segment] = new
    for word in range(words):
        serial.free[new * words + word] = serial.free[segment * words + word]
    return new


cdef inline void place(SerialSgs* serial, int words, int task) noexcept nogil:
    cdef const uint64_t* demand = serial.demands + task * words
    cdef const int64_t* times = serial.times
    cdef const int32_t* following = serial.following
    cdef int word, segment, first = serial.segment[task]
    cdef int64_t duration = serial.durations[task], end
    cdef uint64_t lacking
    if times[first] < serial.starts[task]:
        while times[following[first]] <= serial.starts[task]:
            first = following[first]
        if times[first] < serial.starts[task]:
            first = split(serial, words, first, serial.starts[task])

    segment, end = first, times[first] + duration
    while times[segment] < end:  # without a branch on the fit, which no processor could predict
        lacking = 0
        for word in range(words):
            lacking |= ~(serial.free[segment * words + word] - demand[word]) & serial.guards[word]
        segment = following[segment]
        lacking = -<uint64_t>(lacking != 0)
        first ^= (first ^ segment) & <int>lacking
        end ^= (end ^ (times[segment] + duration)) & <int64_t>lacking

    serial.starts[task], segment = end - duration, first
    while times[segment] < end:
        if times[following[segment]] > end:
            split(serial, words, segment, end)
        for word in range(words):
            serial.free[segment * words + word] -= demand[word]
        segment = following[segment]
    serial.segment[task] = segment


cdef inline int64_t generate(SerialSgs* shared, const Direction* direction, int32_t* order) noexcept nogil:
    """Return the makespan, and replace the order by that for the other direction: latest end first."""
    cdef SerialSgs serial = shared[0]
    cdef int k, arc, task, target, segment, before, count = serial.count
    cdef int64_t end, later, makespan = -INT64_MAX
    serial.segments = direction.segments
    memcpy(serial.times, direction.times, serial.segments * sizeof(int64_t))
    memcpy(serial.free, direction.free, serial.segments * serial.words * sizeof(uint64_t))
    for segment in range(serial.segments):
        serial.following[segment] = segment + 1
    memcpy(serial.starts, direction.releases, count * sizeof(int64_t))
    memset(serial.segment, 0, count * sizeof(int32_t))

    for k in range(count):
        task = order[k]
        if serial.words == 1:
            place(&serial, 1, task)
        else:
            place(&serial, serial.words, task)
        end, segment = serial.starts[task] + serial.durations[task], serial.segment[task]
        makespan = max(makespan, end + direction.deliveries[task])
        for arc in range(direction.first_arc[task], direction.first_arc[task + 1]):
            target = direction.targets[arc]
            later = -<int64_t>(end + direction.lags[arc] > serial.starts[target])
            serial.segment[target] ^= (serial.segment[target] ^ segment) & <int>later
            serial.starts[target] = max(serial.starts[target], end + direction.lags[arc])

    cdef int32_t* listed = serial.counts + serial.segments
    memset(serial.counts, 0, serial.segments * sizeof(int32_t))
    for k in range(count):
        listed[k] = order[k]
        serial.counts[serial.segment[k]] += 1
    segment, before = 0, count
    while before:
        before, serial.counts[segment] = before - serial.counts[segment], before
        segment = serial.following[segment]
    for k in range(count):
        segment = serial.segment[listed[k]]
        serial.counts[segment] -= 1
        order[serial.counts[segment]] = listed[k]
    return makespan
