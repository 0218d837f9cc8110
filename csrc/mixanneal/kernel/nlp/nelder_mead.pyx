"""Nelder and Mead's simplex, clipped to the box, with Gao and Han's factors for higher dimensions."""

from libc.math cimport fabs
from libc.string cimport memcpy

from mixanneal.kernel.core cimport RUNNING

cdef enum:
    WIDEST = 32  # a simplex is of little use beyond this, so more coordinates take turns in groups

cdef double LEAST_SIZE = 1e-9   # as a share of each coordinate's scale
cdef double LEAST_GAIN = 1e-13  # as a share of the height


cdef class NelderMead(Descent):
    cdef int first  # coordinate of the present group
    cdef int width  # of the present group
    cdef double corners[WIDEST + 1][WIDEST]
    cdef double heights[WIDEST + 1]
    cdef double* there

    def __init__(self, Landscape land not None):
        super().__init__(land)
        self.there = self.buffers.doubles("there", land.size)

    cdef int descend(self, int max_iterations, double reach) except -1 nogil:
        """A simplex can flatten short of the minimum, so fresh ones follow until one gains nothing."""
        cdef int group, groups = (self.land.size + WIDEST - 1) // WIDEST
        cdef double before
        while max_iterations > 0 and self.land.run.halt == RUNNING:
            before = self.land.height
            self.first = 0
            for group in range(groups):
                self.width = (self.land.size - self.first) // (groups - group)
                max_iterations -= self._settle(max(1, max_iterations // (groups - group)), reach)
                self.first += self.width
            if before - self.land.height <= 1e3 * LEAST_GAIN * fabs(before):
                break
            reach *= 0.1
        return 0

    cdef int _settle(self, int max_iterations, double reach) except -1 nogil:
        """Returns the iterations made."""
        cdef int iterations = 1
        self._surround(reach)
        while self._iterate() and iterations < max_iterations and self.land.run.halt == RUNNING:
            iterations += 1
        return iterations

    cdef double _visit(self, double* corner) except? -1 nogil:
        memcpy(self.there + self.first, corner, self.width * sizeof(double))
        cdef double height = self.land.visit(self.there)
        memcpy(corner, self.there + self.first, self.width * sizeof(double))
        return height

    cdef int _surround(self, double reach) except -1 nogil:
        cdef int corner, i
        cdef double step
        memcpy(self.there, self.land.here, self.land.size * sizeof(double))
        for corner in range(self.width + 1):
            memcpy(self.corners[corner], self.land.here + self.first, self.width * sizeof(double))
        self.heights[self.width] = self.land.height
        for corner in range(self.width):
            i = self.first + corner
            step = reach * (self.land.upper[i] - self.land.lower[i])
            self.corners[corner][corner] += step if self.land.here[i] + step <= self.land.upper[i] else -step
            self.heights[corner] = self._visit(self.corners[corner])
        return 0

    cdef int _iterate(self) except -1 nogil:
        """Returns 0 once the simplex has collapsed."""
        cdef double centre[WIDEST]
        cdef double runner_up, share = 1.0 / max(self.width, 2)
        cdef int corner, i, best = 0, worst = 0
        for corner in range(self.width + 1):
            if self.heights[corner] < self.heights[best]:
                best = corner
            if self.heights[corner] >= self.heights[worst]:
                worst = corner
        if self._collapsed(best, worst):
            return 0
        runner_up = self.heights[best]
        for i in range(self.width):
            centre[i] = 0
        for corner in range(self.width + 1):
            if corner != worst:
                runner_up = max(runner_up, self.heights[corner])
                for i in range(self.width):
                    centre[i] += self.corners[corner][i] / self.width

        # A reflection that improves on the worst corner replaces it, and later trials start from there.
        self._try(worst, centre, -1)
        if self.heights[worst] < self.heights[best]:
            self._try(worst, centre, 1 + 2 * share)
        elif self.heights[worst] >= runner_up and not self._try(worst, centre, 0.75 - share / 2):
            for corner in range(self.width + 1):
                if corner != best:
                    for i in range(self.width):
                        self.corners[corner][i] += share * (self.corners[best][i] - self.corners[corner][i])
                    self.heights[corner] = self._visit(self.corners[corner])
        return 1

    cdef int _try(self, int corner, const double* centre, double stretch) except -1 nogil:
        """Stretch a corner's distance from the centre, if that lowers it."""
        cdef double moved[WIDEST]
        cdef int i
        for i in range(self.width):
            moved[i] = centre[i] + stretch * (self.corners[corner][i] - centre[i])
        cdef double height = self._visit(moved)
        if height >= self.heights[corner]:
            return 0
        memcpy(self.corners[corner], moved, self.width * sizeof(double))
        self.heights[corner] = height
        return 1

    cdef bint _collapsed(self, int best, int worst) noexcept nogil:
        cdef int i
        cdef double span
        if self.heights[worst] - self.heights[best] <= LEAST_GAIN * fabs(self.heights[best]):
            return True
        for i in range(self.width):
            span = fabs(self.corners[worst][i] - self.corners[best][i])
            if span > LEAST_SIZE * self.land.scale(self.first + i):
                return False
        return True
