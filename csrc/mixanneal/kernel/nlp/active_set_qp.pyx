"""Quadratic programs."""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memmove, memset

cdef double FEASIBLE = 1e-13
cdef double DEPENDENT = 1e-18  # the share of a normal's squared length that the active ones do not span
cdef int PIVOTS_PER_CONSTRAINT = 4


@cython.final
cdef class ActiveSetQp:
    """quadratic.pxd states the contract."""

    def __init__(self, int size, int most_normals):
        cdef Buffers buffers = Buffers()
        self.buffers, self.size = buffers, size
        self.low = buffers.doubles("low", size + most_normals)
        self.high = buffers.doubles("high", size + most_normals)
        self.multipliers = buffers.doubles("multipliers", size + most_normals)
        self.is_settled = buffers.ints("is settled", size + most_normals)
        self.step = buffers.doubles("step", size)
        self.inverse_root = buffers.doubles("inverse root", size * size)
        self.basis = buffers.doubles("basis", size * size)
        self.triangle = buffers.doubles("triangle", size * size)
        self.active = buffers.ints("active", size)
        self.sides = buffers.doubles("sides", size)
        self.duals = buffers.doubles("duals", size)
        self.coordinates = buffers.doubles("coordinates", size)
        self.shares = buffers.doubles("shares", size)

    cdef bint factor(self, const double* curvature) noexcept nogil:
        cdef int i, j, size = self.size
        cdef double* root = self.basis
        cdef double* inverse
        cdef double rest
        for i in range(size):
            for j in range(i):
                rest = curvature[i * size + j] - dot(root + i * size, root + j * size, j)
                root[i * size + j] = rest / root[j * size + j]
            rest = curvature[i * size + i] - dot(root + i * size, root + i * size, i)
            if not 0 < rest < INFINITY:
                return False
            root[i * size + i] = sqrt(rest)
            inverse = self.inverse_root + i * size
            memset(inverse, 0, size * sizeof(double))
            inverse[i] = 1 / root[i * size + i]
            for j in range(i):
                add_multiple(inverse, self.inverse_root + j * size, -root[i * size + j] * inverse[i], j + 1)
        return True

    cdef void solve(self, const double* slopes, const double* normals, int count) noexcept nogil:
        cdef int k, worst, size = self.size
        cdef double level, most, side = 0
        memcpy(self.basis, self.inverse_root, size * size * sizeof(double))
        memset(self.is_settled, 0, (size + count) * sizeof(int32_t))
        memset(self.step, 0, size * sizeof(double))
        for k in range(size):
            add_multiple(self.step, self.basis + k * size, -dot(self.basis + k * size, slopes, k + 1), k + 1)
        self.active_count = self.pivots = 0
        while self.pivots < PIVOTS_PER_CONSTRAINT * (size + count):
            worst, most = -1, FEASIBLE
            for k in range(size + count):
                if not self.is_settled[k]:
                    level = self.step[k] if k < size else dot(normals + (k - size) * size, self.step, size)
                    if self.low[k] - level > most:
                        worst, most, side = k, self.low[k] - level, 1
                    if level - self.high[k] > most:
                        worst, most, side = k, level - self.high[k], -1
            if worst < 0:
                break
            self._add(worst, side, most, normals)
        memset(self.multipliers, 0, (size + count) * sizeof(double))
        for k in range(self.active_count):
            self.multipliers[self.active[k]] = -self.sides[k] * self.duals[k]

    cdef void _add(self, int constraint, double side, double shortfall, const double* normals) noexcept nogil:
        """Step towards a constraint, releasing each active one whose multiplier falls to 0 on the way."""
        cdef int k, leaving, count, size = self.size
        cdef double* coordinates = self.coordinates
        cdef double dual = 0, outside, full, length
        self.is_settled[constraint] = True
        for k in range(size):
            if constraint < size:
                coordinates[k] = side * self.basis[k * size + constraint]
            else:
                coordinates[k] = side * dot(self.basis + k * size, normals + (constraint - size) * size, size)
        while True:
            self.pivots += 1
            count = self.active_count
            outside = dot(coordinates + count, coordinates + count, size - count)
            full = INFINITY
            if outside > DEPENDENT * dot(coordinates, coordinates, size):
                full = shortfall / outside
            memcpy(self.shares, coordinates, count * sizeof(double))
            length, leaving = full, -1
            for k in range(count - 1, -1, -1):
                self.shares[k] /= self.triangle[k * size + k]
                add_multiple(self.shares, self.triangle + k * size, -self.shares[k], k)
                if self.shares[k] > 1e-12 and self.duals[k] < length * self.shares[k]:
                    length, leaving = self.duals[k] / self.shares[k], k
            if not length < INFINITY:
                return
            for k in range(count, size if full < INFINITY else count):
                add_multiple(self.step, self.basis + k * size, length * coordinates[k], size)
            add_multiple(self.duals, self.shares, -length, count)
            dual += length
            shortfall -= length * outside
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
        self.is_settled[self.active[place]] = False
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
        """Turns two neighbouring rows of the basis, and with them the coordinates."""
        cdef double* first = self.basis + row * self.size
        cdef double* second = first + self.size
        cdef int k
        for k in range(self.size):
            first[k], second[k] = cosine * first[k] + sine * second[k], cosine * second[k] - sine * first[k]
        first = self.coordinates + row
        first[0], first[1] = cosine * first[0] + sine * first[1], cosine * first[1] - sine * first[0]
