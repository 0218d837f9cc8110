"""The simplex method of Nelder and Mead (1965), with Gao and Han's (2012) factors for higher dimensions.

Ours clips its vertices to the box, takes many coordinates in groups, and restarts with smaller simplices.
"""

from libc.math cimport fabs
from libc.string cimport memcpy

from mixanneal.kernel.core cimport RUNNING

cdef enum:
    MOST_WIDTH = 32  # a simplex is of little use beyond this, so more coordinates take turns in groups

# A simplex has collapsed below either of these. Lower ones give more digits for more evaluations.
cdef double LEAST_SIZE = 1e-9  # as a share of each coordinate's scale
cdef double LEAST_GAIN = 1e-13  # the spread of its values, as a share of the best
cdef double RESTART_GAIN = 1e3 * LEAST_GAIN  # that a simplex must make for another to follow
cdef double RESTART_SHRINKAGE = 0.1  # of the next simplex; a larger one sees further but converges later


cdef class NelderMead(LocalSolver):
    cdef int first  # coordinate of the present group
    cdef int width  # of the present group
    cdef double points[MOST_WIDTH + 1][MOST_WIDTH]
    cdef double values[MOST_WIDTH + 1]
    cdef double* candidate

    def __init__(self, NlpSubproblem nlp not None):
        super().__init__(nlp)
        self.candidate = self.buffers.doubles("candidate", nlp.size)

    cdef int minimise(self, int max_iterations, double radius) except -1 nogil:
        """A simplex can flatten short of the minimum, so fresh ones follow until one gains nothing."""
        cdef int group, groups = (self.nlp.size + MOST_WIDTH - 1) // MOST_WIDTH
        cdef double before
        while max_iterations > 0 and self.nlp.run.halt == RUNNING:
            before = self.nlp.value
            self.first = 0
            for group in range(groups):
                self.width = (self.nlp.size - self.first) // (groups - group)
                max_iterations -= self._minimise_group(max(1, max_iterations // (groups - group)), radius)
                self.first += self.width
            if before - self.nlp.value <= RESTART_GAIN * fabs(before):
                break
            radius *= RESTART_SHRINKAGE
        return 0

    cdef int _minimise_group(self, int max_iterations, double radius) except -1 nogil:
        """Returns the iterations made."""
        cdef int iterations = 1
        self._build_simplex(radius)
        while self._iterate() and iterations < max_iterations and self.nlp.run.halt == RUNNING:
            iterations += 1
        return iterations

    cdef double _evaluate(self, double* vertex) except? -1 nogil:
        memcpy(self.candidate + self.first, vertex, self.width * sizeof(double))
        cdef double value = self.nlp.try_point(self.candidate)
        memcpy(vertex, self.candidate + self.first, self.width * sizeof(double))
        return value

    cdef int _build_simplex(self, double radius) except -1 nogil:
        cdef int vertex, i
        cdef double step
        memcpy(self.candidate, self.nlp.x, self.nlp.size * sizeof(double))
        for vertex in range(self.width + 1):
            memcpy(self.points[vertex], self.nlp.x + self.first, self.width * sizeof(double))
        self.values[self.width] = self.nlp.value
        for vertex in range(self.width):
            i = self.first + vertex
            step = radius * (self.nlp.upper[i] - self.nlp.lower[i])
            self.points[vertex][vertex] += step if self.nlp.x[i] + step <= self.nlp.upper[i] else -step
            self.values[vertex] = self._evaluate(self.points[vertex])
        return 0

    cdef int _iterate(self) except -1 nogil:
        """Returns 0 once the simplex has collapsed."""
        cdef double centroid[MOST_WIDTH]
        cdef double second_worst, share = 1.0 / max(self.width, 2)
        cdef int vertex, i, best = 0, worst = 0
        for vertex in range(self.width + 1):
            if self.values[vertex] < self.values[best]:
                best = vertex
            if self.values[vertex] >= self.values[worst]:
                worst = vertex
        if self._collapsed(best, worst):
            return 0
        second_worst = self.values[best]
        for i in range(self.width):
            centroid[i] = 0
        for vertex in range(self.width + 1):
            if vertex != worst:
                second_worst = max(second_worst, self.values[vertex])
                for i in range(self.width):
                    centroid[i] += self.points[vertex][i] / self.width

        # A reflection that improves on the worst vertex replaces it, and later trials start from there.
        self._try(worst, centroid, -1)
        if self.values[worst] < self.values[best]:
            self._try(worst, centroid, 1 + 2 * share)
        elif self.values[worst] >= second_worst and not self._try(worst, centroid, 0.75 - share / 2):
            for vertex in range(self.width + 1):
                if vertex != best:
                    for i in range(self.width):
                        self.points[vertex][i] += share * (self.points[best][i] - self.points[vertex][i])
                    self.values[vertex] = self._evaluate(self.points[vertex])
        return 1

    cdef int _try(self, int vertex, const double* centroid, double stretch) except -1 nogil:
        """Scale a vertex's distance from the centroid, if that lowers its value. Returns whether it does."""
        cdef double moved[MOST_WIDTH]
        cdef int i
        for i in range(self.width):
            moved[i] = centroid[i] + stretch * (self.points[vertex][i] - centroid[i])
        cdef double value = self._evaluate(moved)
        if value >= self.values[vertex]:
            return 0
        memcpy(self.points[vertex], moved, self.width * sizeof(double))
        self.values[vertex] = value
        return 1

    cdef bint _collapsed(self, int best, int worst) noexcept nogil:
        cdef int i
        cdef double span
        if self.values[worst] - self.values[best] <= LEAST_GAIN * fabs(self.values[best]):
            return True
        for i in range(self.width):
            span = fabs(self.points[worst][i] - self.points[best][i])
            if span > LEAST_SIZE * self.nlp.scale(self.first + i):
                return False
        return True
