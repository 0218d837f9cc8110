"""The Hessian at a point by finite differences, and the standard errors that follow from it."""

cimport cython
from libc.math cimport NAN
from libc.stdint cimport int32_t

from mixanneal.kernel.core cimport RUNNING, Run, Score

import numpy as np

cdef double HESSIAN_STEP = 1e-4  # of a coordinate's scale; a longer one has less rounding error and more bias


@cython.final
cdef class FiniteDifferenceHessian:
    def __init__(self, Run run not None):
        self.nlp = NlpSubproblem(run)
        self.buffers = Buffers()
        self.gradient = self.buffers.doubles("gradient", self.nlp.size)
        self.hessian = self.buffers.doubles("hessian", <Py_ssize_t>self.nlp.size * self.nlp.size)
        self.near = self.buffers.doubles("near", self.nlp.size)
        self.far = self.buffers.doubles("far", self.nlp.size)
        self.at_near = self.buffers.doubles("at_near", self.nlp.size)
        self.at_far = self.buffers.doubles("at_far", self.nlp.size)

    def report(self, double factor):
        """Over all cells, with zeros for those that are discrete or fixed. Empty if the run halted first."""
        if not self.measured:
            return {}
        size, cells = self.nlp.run.evaluator.space.size, self.nlp.buffers.arrays["cells"]
        gradient, hessian, covariance = np.zeros(size), np.zeros((size, size)), np.zeros((size, size))
        gradient[cells] = self.buffers.arrays["gradient"]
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
        cdef Py_ssize_t i, j, size = self.nlp.size
        cdef double near, far, mixed
        if self.nlp.run.evaluator.current.undefined or not self.nlp.run.evaluator.ranks:
            return 0
        self.nlp.reset(0, 1)
        for i in range(size):
            near = HESSIAN_STEP * self.nlp.scale(i)
            if self.nlp.x[i] + near > self.nlp.upper[i]:
                near = -near
            far = -near if self.nlp.lower[i] <= self.nlp.x[i] - near <= self.nlp.upper[i] else 2 * near
            self.near[i], self.far[i] = near, far
            self.at_near[i], self.at_far[i] = self._change(i, near, i, 0), self._change(i, far, i, 0)
            self.hessian[i * size + i] = 2 * (self.at_far[i] / far - self.at_near[i] / near) / (far - near)
            self.gradient[i] = self.at_near[i] / near - self.hessian[i * size + i] * near / 2
            for j in range(i):
                mixed = (self._change(i, near, j, self.near[j]) - self.at_near[i] - self.at_near[j]) / (
                    near * self.near[j]
                )
                mixed += (self._change(i, far, j, self.far[j]) - self.at_far[i] - self.at_far[j]) / (
                    far * self.far[j]
                )
                self.hessian[i * size + j] = self.hessian[j * size + i] = mixed / 2
        self.measured = self.nlp.run.halt == RUNNING
        return 0

    cdef double _change(self, int i, double along_i, int j, double along_j) except? -1 nogil:
        """The objective's change over a step along two coordinates, or along one if i == j."""
        cdef int32_t[2] cells = [self.nlp.cells[i], self.nlp.cells[j]]
        cdef double[2] values = [self.nlp.x[i] + along_i, self.nlp.x[j] + along_j]
        cdef const Score* trial = &self.nlp.run.evaluator.trial
        if self.nlp.run.halt != RUNNING:
            return NAN
        self.nlp.run.propose(1 if i == j else 2, cells, values)
        cdef double change = trial.objective[0] - self.nlp.run.evaluator.current.objective[0]
        if trial.undefined:
            change = NAN
        self.nlp.run.revert()
        return change
