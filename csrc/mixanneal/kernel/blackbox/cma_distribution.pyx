"""The updates of CMA-ES's distribution. cma_distribution.pxd describes it."""

cimport cython
from libc.math cimport exp, log, sqrt
from libc.string cimport memset

from mixanneal.kernel.core cimport REAL, clipped, normal

cdef double MOST_SIGMA = 0.4     # of the range; with more, most samples would be clipped to the box's faces
cdef double LEAST_SIGMA = 1e-30  # of a real's range, since deviations are divided by
# In steps. At this deviation about one sample in 80 has another value; more keeps integers moving, but
# disturbs the convergence of the reals.
cdef double INTEGER_SIGMA = 0.2
cdef double LEAST_PIVOT = 1e-15  # of the Cholesky factorisation; below it the distribution has collapsed


@cython.final
cdef class CmaDistribution:
    def __init__(self, BlackBox box not None, str name, int most_samples):
        cdef Buffers kept = box.buffers
        self.box = box
        self.size = box.size
        self.rates = <CmaParameters*>kept.block(f"{name}.rates", sizeof(CmaParameters))
        self.weights = kept.doubles(f"{name}.weights", most_samples)
        self.mean = kept.doubles(f"{name}.mean", self.size)
        self.deviations = kept.doubles(f"{name}.deviations", self.size)
        self.correlations = kept.doubles(f"{name}.correlations", self.size * self.size)
        self.factor = kept.doubles(f"{name}.factor", self.size * self.size)
        self.step_path = kept.doubles(f"{name}.step path", self.size)
        self.covariance_path = kept.doubles(f"{name}.shape path", self.size)
        self.tables = Buffers()
        self.samples = self.tables.doubles("samples", most_samples * self.size)
        self.shift = self.tables.doubles("shift", self.size)
        self.white = self.tables.doubles("white", self.size)

    cdef void reset(self, int population, double sigma) noexcept nogil:
        cdef int i
        self._set_rates(population)
        memset(self.correlations, 0, self.size * self.size * sizeof(double))
        for i in range(self.size):
            self.correlations[i * self.size + i] = 1
            self.step_path[i] = self.covariance_path[i] = 0
            self.deviations[i] = sigma * (
                self.box.upper[i] - self.box.lower[i] + (self.box.kind[i] != REAL)
            )
        self._rescale(1)
        self._factorise()

    cdef void draw(self, int k, double* point) noexcept nogil:
        cdef double* sample = self.samples + k * self.size
        cdef double total
        cdef int i, j
        for i in range(self.size):
            self.white[i] = normal(self.box.random)
            total = 0
            for j in range(i + 1):
                total += self.factor[i * self.size + j] * self.white[j]
            sample[i] = total
            point[i] = self.box.nearest(i, self.mean[i] + self.deviations[i] * total)

    cdef bint learn(self, const int* order) noexcept nogil:
        cdef const CmaParameters* rates = self.rates
        cdef int i, k, size = self.size
        cdef double weight, length = 0, decay = 1 - rates.c_1
        cdef const double* sample
        self._centre_integers(order)
        self._move_mean(order)

        self._whiten(self.shift)
        for i in range(size):
            self.step_path[i] *= 1 - rates.c_sigma
            self.step_path[i] += sqrt(rates.c_sigma * (2 - rates.c_sigma) * rates.mu_eff) * self.white[i]
            length += self.step_path[i] * self.step_path[i]
        length = sqrt(length / size) / (1 - 1.0 / (4 * size) + 1.0 / (21 * size * size))  # 1 if unselected
        for i in range(size):
            self.covariance_path[i] *= 1 - rates.c_c
            if length < 1.4 + 2.0 / (size + 1):  # h_sigma: the path stalls while the step size must grow
                self.covariance_path[i] += sqrt(rates.c_c * (2 - rates.c_c) * rates.mu_eff) * self.shift[i]

        for k in range(rates.population):
            decay -= rates.c_mu * self.weights[k]
        for i in range(size * size):
            self.correlations[i] *= decay
        self._add_outer_product(self.covariance_path, rates.c_1)
        for k in range(rates.population):
            sample, weight = self.samples + order[k] * size, rates.c_mu * self.weights[k]
            self._add_outer_product(sample, weight if weight >= 0 else weight * size / self._whiten(sample))
        self._rescale(exp(min(1, rates.c_sigma / rates.damping * (length - 1))))
        return self._factorise()

    cdef void _set_rates(self, int population) noexcept nogil:
        """The tutorial's default parameters and recombination weights."""
        cdef CmaParameters* rates = self.rates
        cdef double n = self.size, plus = 0, plus_squares = 0, minus = 0, minus_squares = 0, weight
        cdef int k
        for k in range(population):
            self.weights[k] = weight = log((population + 1) / 2.0 / (k + 1))
            if weight > 0:
                plus, plus_squares = plus + weight, plus_squares + weight * weight
            else:
                minus, minus_squares = minus - weight, minus_squares + weight * weight
        cdef double mu_eff = plus * plus / plus_squares
        rates.population, rates.parents, rates.mu_eff = population, population // 2, mu_eff
        rates.c_sigma = (mu_eff + 2) / (n + mu_eff + 5)
        rates.damping = 1 + rates.c_sigma + 2 * max(0, sqrt((mu_eff - 1) / (n + 1)) - 1)
        rates.c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
        rates.c_1 = 2 / ((n + 1.3) * (n + 1.3) + mu_eff)
        rates.c_mu = min(1 - rates.c_1, 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) * (n + 2) + mu_eff))
        cdef double minus_total = min(
            1 + rates.c_1 / rates.c_mu,
            1 + 2 * minus * minus / minus_squares / (mu_eff + 2),
            (1 - rates.c_1 - rates.c_mu) / (n * rates.c_mu),
        )
        for k in range(population):
            self.weights[k] *= 1 / plus if self.weights[k] > 0 else minus_total / minus

    cdef void _centre_integers(self, const int* order) noexcept nogil:
        """A parent that rounds to another integer pulls the mean to that integer, not just to its edge."""
        cdef double rounded, own
        cdef double* entry
        cdef int i, k
        for i in range(self.size):
            if self.box.kind[i] == REAL:
                continue
            own = self.box.nearest(i, self.mean[i])
            for k in range(self.rates.parents):
                entry = self.samples + order[k] * self.size + i
                rounded = self.box.nearest(i, self.mean[i] + self.deviations[i] * entry[0])
                if rounded != own:
                    entry[0] = (rounded - self.mean[i]) / self.deviations[i]

    cdef void _move_mean(self, const int* order) noexcept nogil:
        """The mean stays in the box: outside, all samples would be clipped to the same point."""
        cdef double shift, mean
        cdef int i, k
        for i in range(self.size):
            shift = 0
            for k in range(self.rates.parents):
                shift += self.weights[k] * self.samples[order[k] * self.size + i]
            mean = self.mean[i] + self.deviations[i] * shift
            if not self.box.lower[i] <= mean <= self.box.upper[i]:
                mean = clipped(mean, self.box.lower[i], self.box.upper[i])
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

    cdef void _add_outer_product(self, const double* vector, double weight) noexcept nogil:
        cdef int i, j
        for i in range(self.size):
            for j in range(i + 1):
                self.correlations[i * self.size + j] += weight * vector[i] * vector[j]

    cdef void _rescale(self, double growth) noexcept nogil:
        """Move the diagonal into the deviations. An integer's has a floor, or it would freeze."""
        cdef double least = min(INTEGER_SIGMA, self.rates.mu_eff / self.size), width
        cdef double* roots = self.white
        cdef int i, j
        for i in range(self.size):
            roots[i] = sqrt(self.correlations[i * self.size + i])
            for j in range(i + 1):
                self.correlations[i * self.size + j] /= roots[i] * roots[j]
            self.covariance_path[i] /= roots[i]
            width = self.box.upper[i] - self.box.lower[i]
            self.deviations[i] *= growth * roots[i]
            if self.box.kind[i] == REAL:
                self.deviations[i] = clipped(self.deviations[i], LEAST_SIGMA * width, MOST_SIGMA * width)
            else:
                self.deviations[i] = clipped(self.deviations[i], least, MOST_SIGMA * (width + 1))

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
                elif rest > LEAST_PIVOT:
                    self.factor[i * size + i] = sqrt(rest)
                else:
                    return False
        return True
