"""Covariance matrix adaptation on a box with whole and real coordinates."""

cimport cython
from libc.math cimport exp, log, sqrt
from libc.string cimport memset

from mixanneal.kernel.core cimport REAL, clipped, normal

cdef double WIDEST = 0.4       # deviation, as a share of the range
cdef double NARROWEST = 1e-30
cdef double WHOLE_FLOOR = 0.2  # in steps; at this deviation about one sample in 80 has another value


@cython.final
cdef class CmaDistribution:
    """gaussian.pxd states the contract."""

    def __init__(self, Ground ground not None, str name, int most_samples):
        cdef Buffers kept = ground.buffers
        self.ground = ground
        self.size = ground.size
        self.rates = <Rates*>kept.block(f"{name}.rates", sizeof(Rates))
        self.weights = kept.doubles(f"{name}.weights", most_samples)
        self.mean = kept.doubles(f"{name}.mean", self.size)
        self.deviations = kept.doubles(f"{name}.deviations", self.size)
        self.correlations = kept.doubles(f"{name}.correlations", self.size * self.size)
        self.factor = kept.doubles(f"{name}.factor", self.size * self.size)
        self.step_path = kept.doubles(f"{name}.step path", self.size)
        self.shape_path = kept.doubles(f"{name}.shape path", self.size)
        self.tables = Buffers()
        self.samples = self.tables.doubles("samples", most_samples * self.size)
        self.shift = self.tables.doubles("shift", self.size)
        self.white = self.tables.doubles("white", self.size)

    cdef void reset(self, int population, double reach) noexcept nogil:
        cdef int i
        self._set_rates(population)
        memset(self.correlations, 0, self.size * self.size * sizeof(double))
        for i in range(self.size):
            self.correlations[i * self.size + i] = 1
            self.step_path[i] = self.shape_path[i] = 0
            self.deviations[i] = reach * (
                self.ground.upper[i] - self.ground.lower[i] + (self.ground.kind[i] != REAL)
            )
        self._rescale(1)
        self._factorise()

    cdef void draw(self, int k, double* point) noexcept nogil:
        cdef double* sample = self.samples + k * self.size
        cdef double total
        cdef int i, j
        for i in range(self.size):
            self.white[i] = normal(self.ground.random)
            total = 0
            for j in range(i + 1):
                total += self.factor[i * self.size + j] * self.white[j]
            sample[i] = total
            point[i] = self.ground.nearest(i, self.mean[i] + self.deviations[i] * total)

    cdef bint learn(self, const int* order) noexcept nogil:
        cdef const Rates* rates = self.rates
        cdef int i, k, size = self.size
        cdef double weight, length = 0, keep = 1 - rates.rank_one
        cdef const double* sample
        self._centre_wholes(order)
        self._move_mean(order)

        self._whiten(self.shift)
        for i in range(size):
            self.step_path[i] *= 1 - rates.step
            self.step_path[i] += sqrt(rates.step * (2 - rates.step) * rates.mass) * self.white[i]
            length += self.step_path[i] * self.step_path[i]
        length = sqrt(length / size) / (1 - 1.0 / (4 * size) + 1.0 / (21 * size * size))  # 1 if unselected
        for i in range(size):
            self.shape_path[i] *= 1 - rates.path
            if length < 1.4 + 2.0 / (size + 1):  # else the steps are too short, and that is mended first
                self.shape_path[i] += sqrt(rates.path * (2 - rates.path) * rates.mass) * self.shift[i]

        for k in range(rates.population):
            keep -= rates.rank_many * self.weights[k]
        for i in range(size * size):
            self.correlations[i] *= keep
        self._add_square(self.shape_path, rates.rank_one)
        for k in range(rates.population):
            sample, weight = self.samples + order[k] * size, rates.rank_many * self.weights[k]
            self._add_square(sample, weight if weight >= 0 else weight * size / self._whiten(sample))
        self._rescale(exp(min(1, rates.step / rates.damping * (length - 1))))
        return self._factorise()

    cdef void _set_rates(self, int population) noexcept nogil:
        """CMA-ES's usual settings."""
        cdef Rates* rates = self.rates
        cdef double n = self.size, good = 0, good_squares = 0, bad = 0, bad_squares = 0, weight
        cdef int k
        for k in range(population):
            self.weights[k] = weight = log((population + 1) / 2.0 / (k + 1))
            if weight > 0:
                good, good_squares = good + weight, good_squares + weight * weight
            else:
                bad, bad_squares = bad - weight, bad_squares + weight * weight
        cdef double mass = good * good / good_squares
        rates.population, rates.parents, rates.mass = population, population // 2, mass
        rates.step = (mass + 2) / (n + mass + 5)
        rates.damping = 1 + rates.step + 2 * max(0, sqrt((mass - 1) / (n + 1)) - 1)
        rates.path = (4 + mass / n) / (n + 4 + 2 * mass / n)
        rates.rank_one = 2 / ((n + 1.3) * (n + 1.3) + mass)
        rates.rank_many = min(1 - rates.rank_one, 2 * (mass - 1.75 + 1 / mass) / ((n + 2) * (n + 2) + mass))
        cdef double bad_total = min(
            1 + rates.rank_one / rates.rank_many,
            1 + 2 * bad * bad / bad_squares / (mass + 2),
            (1 - rates.rank_one - rates.rank_many) / (n * rates.rank_many),
        )
        for k in range(population):
            self.weights[k] *= 1 / good if self.weights[k] > 0 else bad_total / bad

    cdef void _centre_wholes(self, const int* order) noexcept nogil:
        """A parent that found another whole value pulls all the way to it, not just across the edge."""
        cdef double whole, own
        cdef double* entry
        cdef int i, k
        for i in range(self.size):
            if self.ground.kind[i] == REAL:
                continue
            own = self.ground.nearest(i, self.mean[i])
            for k in range(self.rates.parents):
                entry = self.samples + order[k] * self.size + i
                whole = self.ground.nearest(i, self.mean[i] + self.deviations[i] * entry[0])
                if whole != own:
                    entry[0] = (whole - self.mean[i]) / self.deviations[i]

    cdef void _move_mean(self, const int* order) noexcept nogil:
        """It stays in the box: outside, all samples would be the same point and teach nothing."""
        cdef double shift, mean
        cdef int i, k
        for i in range(self.size):
            shift = 0
            for k in range(self.rates.parents):
                shift += self.weights[k] * self.samples[order[k] * self.size + i]
            mean = self.mean[i] + self.deviations[i] * shift
            if not self.ground.lower[i] <= mean <= self.ground.upper[i]:
                mean = clipped(mean, self.ground.lower[i], self.ground.upper[i])
                shift = (mean - self.mean[i]) / self.deviations[i]
            self.mean[i], self.shift[i] = mean, shift

    cdef double _whiten(self, const double* vector) noexcept nogil:
        """Undoes the correlations, into `white`, and returns its squared length."""
        cdef double rest, squares = 1e-300
        cdef int i, j
        for i in range(self.size):
            rest = vector[i]
            for j in range(i):
                rest -= self.factor[i * self.size + j] * self.white[j]
            self.white[i] = rest / self.factor[i * self.size + i]
            squares += self.white[i] * self.white[i]
        return squares

    cdef void _add_square(self, const double* vector, double weight) noexcept nogil:
        cdef int i, j
        for i in range(self.size):
            for j in range(i + 1):
                self.correlations[i * self.size + j] += weight * vector[i] * vector[j]

    cdef void _rescale(self, double growth) noexcept nogil:
        """Moves the diagonal into the deviations. That of a whole number has a floor, or it would freeze."""
        cdef double least = min(WHOLE_FLOOR, self.rates.mass / self.size), width
        cdef double* roots = self.white
        cdef int i, j
        for i in range(self.size):
            roots[i] = sqrt(self.correlations[i * self.size + i])
            for j in range(i + 1):
                self.correlations[i * self.size + j] /= roots[i] * roots[j]
            self.shape_path[i] /= roots[i]
            width = self.ground.upper[i] - self.ground.lower[i]
            self.deviations[i] *= growth * roots[i]
            if self.ground.kind[i] == REAL:
                self.deviations[i] = clipped(self.deviations[i], NARROWEST * width, WIDEST * width)
            else:
                self.deviations[i] = clipped(self.deviations[i], least, WIDEST * (width + 1))

    cdef bint _factorise(self) noexcept nogil:
        cdef double rest
        cdef int i, j, k, size = self.size
        for i in range(size):
            for j in range(i + 1):
                rest = self.correlations[i * size + j]
                for k in range(j):
                    rest -= self.factor[i * size + k] * self.factor[j * size + k]
                if j < i:
                    self.factor[i * size + j] = rest / self.factor[j * size + j]
                elif rest > 1e-15:
                    self.factor[i * size + i] = sqrt(rest)
                else:
                    return False
        return True
