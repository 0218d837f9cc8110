"""The base class of all search methods."""

from mixanneal.kernel.run cimport RUNNING


cdef class Method:
    """One chain of one method. A subclass allocates in `__init__`, and prices its first point in `step`."""

    def __init__(self, Run run not None):
        self.run = run
        self.buffers = Buffers()

    cdef int step(self) except -1 nogil:
        with gil:
            raise NotImplementedError

    def search(self):
        """Step until the run halts, without the GIL unless the evaluator calls Python."""
        # Beside a busy thread, taking the GIL back for each call would wait out a 5 ms switch interval.
        while self.run.evaluator.calls_python and self.run.halt == RUNNING:
            self.step()
        with nogil:
            while self.run.halt == RUNNING:
                self.step()

    def details(self):
        """What the method has to report beyond what its run knows, by name."""
        return {}
