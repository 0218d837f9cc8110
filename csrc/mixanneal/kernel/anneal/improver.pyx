"""The base class of searches that take turns with the annealer, from the best point."""


cdef class Improver:
    """improver.pxd states the contract."""

    def __init__(self, Chain chain not None, str name, shares):
        """`shares` are the least and the most of the budget that it is to get."""
        self.chain = chain
        self.name = name
        self.least_favour, self.most_favour = [share / (1 - share) for share in shares]

    cdef Outlook outlook(self) noexcept nogil:
        return HOPEFUL

    cdef int begin(self, double length) except -1 nogil:
        return 1

    cdef int advance(self, double progress) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int end(self) except -1 nogil:
        return 0
