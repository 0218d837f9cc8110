"""A variation function in Python."""

from mixanneal.kernel.core cimport address_of, next_bits

import numpy as np

cdef int CALL_WORK = 20_000  # enough for the run to check its limits after each call


cdef class PythonVariation(Variation):
    """`vary(point, steps, temperature, seed)` gets copies, and returns a full point or a complaint."""

    cdef object vary
    cdef bytes complaint

    def __init__(self, run, name, fault, vary):
        super().__init__(run, name, fault)
        self.vary = vary

    cdef int make(self, double temperature) except -1 nogil:
        self.work += CALL_WORK
        with gil:
            return self._call(temperature)

    cdef int _call(self, double temperature) except -1:
        cdef int cell
        point, steps = self.run.evaluator.buffers.arrays["point"], self.buffers.arrays["steps"]
        varied = self.vary(point.copy(), steps.copy(), temperature, next_bits(&self.run.random))
        if isinstance(varied, str):
            self.complaint = varied.encode(errors="replace")
            return self.invalid_because(self.complaint)
        varied = np.ascontiguousarray(varied, np.float64).reshape(self.space.size)
        cdef const double* values = <double*>address_of(varied)
        for cell in range(self.space.size):
            self.cells[cell], self.values[cell] = cell, values[cell]
        return self.space.size
