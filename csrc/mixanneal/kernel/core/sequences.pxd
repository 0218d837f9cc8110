# Ordered lists that share some members, such as the tasks of machines: each is a doubly linked ring.
#
# Members and rings are numbered in one array. A ring's own place closes it: that comes after its last member
# and before its first, and an empty ring is linked to itself. So a move changes a few places, however far it
# goes, and needs no test for the ends.

from libc.stdint cimport int32_t


ctypedef struct Place:
    int32_t before
    int32_t after
    int32_t owner  # the number of its ring's own place


cdef inline void clear_ring(Place* places, int ring) noexcept nogil:
    places[ring] = Place(ring, ring, ring)


cdef inline void unlink_run(Place* places, int first, int last) noexcept nogil:
    """The run stays linked within itself."""
    places[places[first].before].after = places[last].after
    places[places[last].after].before = places[first].before


cdef inline void link_run(Place* places, int first, int last, int before) noexcept nogil:
    cdef int member = first, owner = places[before].owner
    places[first].before, places[last].after = before, places[before].after
    places[places[before].after].before = last
    places[before].after = first
    while places[last].owner != owner:
        places[member].owner = owner
        member = places[member].after
