"""Strictly convex, dense quadratic programs, by the dual active-set method of Goldfarb and Idnani (1983).

Ours takes two-sided constraints. Where the original reports infeasibility, it leaves out the constraint that
cannot hold together with those before it, so that SQP still gets a step.
"""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memmove, memset

from mixanneal.kernel.core cimport Buffers

cdef double QP_TOLERANCE = 1e-13  # a smaller violation is taken for rounding
cdef double DEPENDENT = 1e-18  # the least share of a normal's squared length outside the active ones' span
cdef double LEAST_DUAL_STEP = 1e-12  # a smaller one releases no constraint
cdef int PIVOTS_PER_CONSTRAINT = 4  # ends cycling; too few would cut honest solves short


cdef inline double dot(const double* left, const double* right, int size) noexcept nogil:
    cdef double even = 0, odd = 0  # two sums, so that one addition need not wait for the other
    cdef int k
    for k in range(0, size - 1, 2):
        even += left[k] * right[k]
        odd += left[k + 1] * right[k + 1]
    return even + odd + (left[size - 1] * right[size - 1] if size % 2 else 0)


cdef inline void add_multiple(double* total, const double* terms, double factor, int size) noexcept nogil:
    cdef int k
    for k in range(size):
        total[k] += factor * terms[k]


@cython.final
cdef class ActiveSetQp:
    """Minimises `gradient . step + step . hessian . step / 2`.

    The constraints bound each coordinate of the step, and after those each `normal . step`.
    """

    cdef Buffers buffers
    cdef int size
    cdef double* low          # in: per constraint
    cdef double* high
    cdef double* step         # out
    cdef double* multipliers  # out: per constraint; positive at its upper bound
    cdef int pivots           # out: how many the last solve took

    cdef double* inverse_root  # the inverse of the Hessian's Cholesky factor
    cdef double* basis         # its rows, rotated so that the first span the active normals (J in the paper)
    cdef double* triangle      # a row per active normal: its coordinates in those first rows (R)
    cdef int active_count
    cdef int32_t* active
    cdef double* sides         # per active constraint: 1 at its lower bound, -1 at its upper
    cdef double* duals
    cdef int32_t* is_handled   # per constraint: active, or left out
    cdef double* coordinates   # of the normal being added, in the basis (d)
    cdef double* dual_step     # how fast each active constraint's dual falls as that one's rises (r)

    def __init__(self, int size, int most_normals):
        cdef Buffers buffers = Buffers()
        self.buffers, self.size = buffers, size
        self.low = buffers.doubles("low", size + most_normals)
        self.high = buffers.doubles("high", size + most_normals)
        self.multipliers = buffers.doubles("multipliers", size + most_normals)
        self.is_handled = buffers.ints("is handled", size + most_normals)
        self.step = buffers.doubles("step", size)
        self.inverse_root = buffers.doubles("inverse root", size * size)
        self.basis = buffers.doubles("basis", size * size)
        self.triangle = buffers.doubles("triangle", size * size)
        self.active = buffers.ints("active", size)
        self.sides = buffers.doubles("sides", size)
        self.duals = buffers.doubles("duals", size)
        self.coordinates = buffers.doubles("coordinates", size)
        self.dual_step = buffers.doubles("dual step", size)

    cdef bint factor(self, const double* hessian) noexcept nogil:
        """Factorise the Hessian for `solve`. Returns false if it is not positive definite."""
        cdef int i, j, size = self.size
        cdef double* root = self.basis
        cdef double* inverse
        cdef double rest
        for i in range(size):
            for j in range(i):
                rest = hessian[i * size + j] - dot(root + i * size, root + j * size, j)
                root[i * size + j] = rest / root[j * size + j]
            rest = hessian[i * size + i] - dot(root + i * size, root + i * size, i)
            if not 0 < rest < INFINITY:
                return False
            root[i * size + i] = sqrt(rest)
            inverse = self.inverse_root + i * size
            memset(inverse, 0, size * sizeof(double))
            inverse[i] = 1 / root[i * size + i]
            for j in range(i):
                add_multiple(inverse, self.inverse_root + j * size, -root[i * size + j] * inverse[i], j + 1)
        return True

    cdef void solve(self, const double* gradient, const double* normals, int count) noexcept nogil:
        """The `count` normals must have length 1."""
        cdef int k, worst, size = self.size
        cdef double activity, largest, side = 0
        cdef const double* row
        memcpy(self.basis, self.inverse_root, size * size * sizeof(double))
        memset(self.is_handled, 0, (size + count) * sizeof(int32_t))
        memset(self.step, 0, size * sizeof(double))
        for k in range(size):
            row = self.basis + k * size
            add_multiple(self.step, row, -dot(row, gradient, k + 1), k + 1)
        self.active_count = self.pivots = 0
        while self.pivots < PIVOTS_PER_CONSTRAINT * (size + count):
            worst, largest = -1, QP_TOLERANCE
            for k in range(size + count):
                if not self.is_handled[k]:
                    activity = self.step[k] if k < size else dot(normals + (k - size) * size, self.step, size)
                    if self.low[k] - activity > largest:
                        worst, largest, side = k, self.low[k] - activity, 1
                    if activity - self.high[k] > largest:
                        worst, largest, side = k, activity - self.high[k], -1
            if worst < 0:
                break
            self._add(worst, side, largest, normals)
        memset(self.multipliers, 0, (size + count) * sizeof(double))
        for k in range(self.active_count):
            self.multipliers[self.active[k]] = -self.sides[k] * self.duals[k]

    cdef void _add(self, int constraint, double side, double violation, const double* normals) noexcept nogil:
        """Step towards a constraint, releasing each active one whose multiplier falls to 0 on the way."""
        cdef int k, leaving, count, size = self.size
        cdef double* coordinates = self.coordinates
        cdef double dual = 0, residual, full, length
        self.is_handled[constraint] = True
        for k in range(size):
            if constraint < size:
                coordinates[k] = side * self.basis[k * size + constraint]
            else:
                coordinates[k] = side * dot(self.basis + k * size, normals + (constraint - size) * size, size)
        while True:
            self.pivots += 1
            count = self.active_count
            residual = dot(coordinates + count, coordinates + count, size - count)
            full = INFINITY
            if residual > DEPENDENT * dot(coordinates, coordinates, size):
                full = violation / residual
            memcpy(self.dual_step, coordinates, count * sizeof(double))
            length, leaving = full, -1
            for k in range(count - 1, -1, -1):
                self.dual_step[k] /= self.triangle[k * size + k]
                add_multiple(self.dual_step, self.triangle + k * size, -self.dual_step[k], k)
                if self.dual_step[k] > LEAST_DUAL_STEP and self.duals[k] < length * self.dual_step[k]:
                    length, leaving = self.duals[k] / self.dual_step[k], k
            if not length < INFINITY:
                return
            for k in range(count, size if full < INFINITY else count):
                add_multiple(self.step, self.basis + k * size, length * coordinates[k], size)
            add_multiple(self.duals, self.dual_step, -length, count)
            dual += length
            violation -= length * residual
            if leaving < 0:
                self.active[count], self.sides[count], self.duals[count] = constraint, side, dual
                self._activate()
                return
            self._release(leaving)

    cdef void _activate(self) noexcept nogil:
        cdef int k, count = self.active_count
        cdef double* coordinates = self.coordinates
        cdef double length
        for k in range(self.size - 2, count - 1, -1):
            length = sqrt(coordinates[k] * coordinates[k] + coordinates[k + 1] * coordinates[k + 1])
            if coordinates[k + 1] != 0 and length > 0:
                self._rotate(k, coordinates[k] / length, coordinates[k + 1] / length)
        memcpy(self.triangle + count * self.size, coordinates, (count + 1) * sizeof(double))
        self.active_count += 1

    cdef void _release(self, int place) noexcept nogil:
        cdef int k, j, size = self.size, count = self.active_count - 1
        cdef double* pair
        cdef double length, cosine, sine
        self.is_handled[self.active[place]] = False
        self.active_count = count
        pair = self.triangle + place * size
        memmove(pair, pair + size, (count - place) * size * sizeof(double))
        for k in range(place, count):
            self.active[k], self.sides[k] = self.active[k + 1], self.sides[k + 1]
            self.duals[k] = self.duals[k + 1]
            pair = self.triangle + k * size + k
            length = sqrt(pair[0] * pair[0] + pair[1] * pair[1])
            cosine, sine = pair[0] / length, pair[1] / length
            for j in range(k, count):
                pair = self.triangle + j * size + k
                pair[0], pair[1] = cosine * pair[0] + sine * pair[1], cosine * pair[1] - sine * pair[0]
            self._rotate(k, cosine, sine)

    cdef void _rotate(self, int row, double cosine, double sine) noexcept nogil:
        """A Givens rotation of two neighbouring rows of the basis, and of the coordinates with them."""
        cdef double* first = self.basis + row * self.size
        cdef double* second = first + self.size
        cdef int k
        for k in range(self.size):
            first[k], second[k] = cosine * first[k] + sine * second[k], cosine * second[k] - sine * first[k]
        first = self.coordinates + row
        first[0], first[1] = cosine * first[0] + sine * first[1], cosine * first[1] - sine * first[0]
