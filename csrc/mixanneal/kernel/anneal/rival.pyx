"""The base class of searches that take some of the annealer's rounds."""


cdef class Rival:
    """rival.pxd states the contract."""

    def __init__(self, Chain chain not None, str name):
        self.chain = chain
        self.name = name

    cdef void begin(self) noexcept nogil:
        pass

    cdef int advance(self, double progress) except -1 nogil:
        with gil:
            raise NotImplementedError
