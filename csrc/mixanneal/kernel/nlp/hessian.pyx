"""The Hessian at a point by differences, and the standard errors that follow from it."""

cimport cython
from libc.math cimport NAN
from libc.stdint cimport int32_t

from mixanneal.kernel.core cimport RUNNING, Run, Score

import numpy as np

cdef double STEP = 1e-4


@cython.final
cdef class Curvature:
    def __init__(self, Run run not None):
        self.land = Landscape(run)
        self.buffers = Buffers()
        self.slopes = self.buffers.doubles("slopes", self.land.size)
        self.hessian = self.buffers.doubles("hessian", <Py_ssize_t>self.land.size * self.land.size)
        self.near = self.buffers.doubles("near", self.land.size)
        self.far = self.buffers.doubles("far", self.land.size)
        self.at_near = self.buffers.doubles("at_near", self.land.size)
        self.at_far = self.buffers.doubles("at_far", self.land.size)

    def report(self, double factor):
        """Over all cells, with zeros for those that are discrete or fixed. Empty if the run halted first."""
        if not self.measured:
            return {}
        size, cells = self.land.run.evaluator.space.size, self.land.buffers.arrays["cells"]
        gradient, hessian, covariance = np.zeros(size), np.zeros((size, size)), np.zeros((size, size))
        gradient[cells] = self.buffers.arrays["slopes"]
        measured = self.buffers.arrays["hessian"].reshape(len(cells), len(cells))
        hessian[np.ix_(cells, cells)] = measured
        try:
            root = np.linalg.inv(np.linalg.cholesky(abs(factor) * measured))
            covariance[np.ix_(cells, cells)] = root.T @ root
        except np.linalg.LinAlgError:  # not a strict optimum
            covariance[np.ix_(cells, cells)] = NAN
        return {
            "gradient": factor * gradient,
            "curvature": factor * hessian,
            "covariance": covariance,
            "standard_errors": np.sqrt(covariance.diagonal()),
        }

    cdef int measure(self) except -1 nogil:
        cdef Py_ssize_t i, j, size = self.land.size
        cdef double near, far, twist
        if self.land.run.evaluator.current.undefined or not self.land.run.evaluator.ranks:
            return 0
        self.land.focus(0, 1)
        for i in range(size):
            near = STEP * self.land.scale(i)
            if self.land.here[i] + near > self.land.upper[i]:
                near = -near
            far = -near if self.land.lower[i] <= self.land.here[i] - near <= self.land.upper[i] else 2 * near
            self.near[i], self.far[i] = near, far
            self.at_near[i], self.at_far[i] = self._rise(i, near, i, 0), self._rise(i, far, i, 0)
            self.hessian[i * size + i] = 2 * (self.at_far[i] / far - self.at_near[i] / near) / (far - near)
            self.slopes[i] = self.at_near[i] / near - self.hessian[i * size + i] * near / 2
            for j in range(i):
                twist = (self._rise(i, near, j, self.near[j]) - self.at_near[i] - self.at_near[j]) / (
                    near * self.near[j]
                )
                twist += (self._rise(i, far, j, self.far[j]) - self.at_far[i] - self.at_far[j]) / (
                    far * self.far[j]
                )
                self.hessian[i * size + j] = self.hessian[j * size + i] = twist / 2
        self.measured = self.land.run.halt == RUNNING
        return 0

    cdef double _rise(self, int i, double along_i, int j, double along_j) except? -1 nogil:
        cdef int32_t[2] cells = [self.land.cells[i], self.land.cells[j]]
        cdef double[2] values = [self.land.here[i] + along_i, self.land.here[j] + along_j]
        cdef const Score* trial = &self.land.run.evaluator.trial
        if self.land.run.halt != RUNNING:
            return NAN
        self.land.run.propose(1 if i == j else 2, cells, values)
        cdef double rise = trial.objective[0] - self.land.run.evaluator.current.objective[0]
        if trial.undefined:
            rise = NAN
        self.land.run.revert()
        return rise
