# What is free of all resources, as a step function of time.
#
# Ours packs the amounts into a few words, and tests them at once. Each field has a spare top bit, which stays
# set when a demand is subtracted only if it fits.

from libc.stdint cimport int32_t, int64_t, uint64_t


# A linked list of segments of time, of which the last begins after all others end.
ctypedef struct PackedProfile:
    int words
    int segments
    const uint64_t* guards  # the top bits
    int64_t* times
    int32_t* following
    uint64_t* free


ctypedef struct Fit:
    int64_t start
    int64_t end
    int segment  # that holds the start


cdef inline int split(PackedProfile* profile, int words, int segment, int64_t time) noexcept nogil:
    """Split a segment at a time, and return the later part."""
    cdef int word, new = profile.segments
    profile.segments += 1
    profile.times[new], profile.following[new] = time, profile.following[segment]
    profile.following[segment] = new
    for word in range(words):
        profile.free[new * words + word] = profile.free[segment * words + word]
    return new


cdef inline int segment_at(const PackedProfile* profile, int segment, int64_t time) noexcept nogil:
    """Looking from one that begins no later."""
    while profile.times[profile.following[segment]] <= time:
        segment = profile.following[segment]
    return segment


cdef inline uint64_t lacks(
    const PackedProfile* profile, int words, int segment, const uint64_t* demand
) noexcept nogil:
    cdef uint64_t lacking = 0
    cdef int word
    for word in range(words):
        lacking |= ~(profile.free[segment * words + word] - demand[word]) & profile.guards[word]
    return lacking


cdef inline Fit earliest_fit(
    const PackedProfile* profile, int words, int first, int64_t time, const uint64_t* demand, int64_t work
) noexcept nogil:
    """From a time on, which lies in the segment `first`."""
    cdef const int64_t* times = profile.times
    cdef int segment = first
    cdef int64_t end = time + work
    cdef uint64_t lacking
    while times[segment] < end:  # without a branch on the fit, which no processor could predict
        lacking = -<uint64_t>(lacks(profile, words, segment, demand) != 0)
        segment = profile.following[segment]
        first ^= (first ^ segment) & <int>lacking
        end ^= (end ^ (times[segment] + work)) & <int64_t>lacking
    return Fit(end - work, end, first)


cdef inline Fit earliest_open_fit(
    const PackedProfile* profile, int words, int first, int64_t time, const uint64_t* demand, int64_t work,
    const Calendars* calendars, int64_t pause, int64_t avoid,
) noexcept nogil:
    """The same with calendars. A task holds its resources through its pauses."""
    cdef Stretch stretch
    cdef Fit fit
    cdef int segment
    while True:
        fit = earliest_fit(profile, words, first, time, demand, work)  # it takes at least that long
        stretch = first_stretch(calendars, pause, avoid, work, fit.start)
        if stretch.end == fit.end:
            return fit
        first = segment = segment_at(profile, fit.segment, stretch.start)
        while profile.times[segment] < stretch.end and not lacks(profile, words, segment, demand):
            segment = profile.following[segment]
        if profile.times[segment] >= stretch.end or work == 0:
            return Fit(stretch.start, stretch.end, first)
        first = profile.following[segment]
        time = profile.times[first]


cdef inline int book(PackedProfile* profile, int words, Fit fit, const uint64_t* demand) noexcept nogil:
    """Returns the segment that begins at the end."""
    cdef int word, segment = fit.segment
    if profile.times[segment] < fit.start:
        segment = split(profile, words, segment, fit.start)
    while profile.times[segment] < fit.end:
        if profile.times[profile.following[segment]] > fit.end:
            split(profile, words, segment, fit.end)
        for word in range(words):
            profile.free[segment * words + word] -= demand[word]
        segment = profile.following[segment]
    return segment
