cdef class Method:
    cdef readonly Buffers buffers  # all that the method remembers between steps, so that it can be saved
    cdef readonly Run run

    # One natural unit of the method, such as a temperature level. It returns early once the run has
    # halted, and leaves no proposal pending. A method that is done calls `run.finish(CONVERGED)`.
    cdef int step(self) except -1 nogil
