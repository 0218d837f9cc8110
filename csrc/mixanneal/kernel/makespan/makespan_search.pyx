"""The base class of the searches for the shortest schedule."""


cdef class MakespanSearch:
    """makespan.pxd states the contract."""

    def __init__(self, Chain chain not None, cells, int64_t bound):
        self.run = chain.run
        self.random = &chain.run.random
        self.tables = Buffers()
        self.count = len(cells)
        self.cells = <int32_t*>self.tables.copy_of("cells", cells, "int32")
        self.bound = bound
        self.spans = <Spans*>chain.buffers.block("makespan", sizeof(Spans))
        self.best_point = chain.buffers.doubles("makespan.best", chain.space.size)

    cdef void adopt(self) noexcept nogil:
        pass

    cdef void begin_round(self, double length, bint warm) noexcept nogil:
        pass

    cdef int64_t advance(self, double progress, int64_t most) noexcept nogil:
        return most
