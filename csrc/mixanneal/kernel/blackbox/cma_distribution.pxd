# A normal distribution that learns from ranked samples, by Hansen's CMA-ES with active updates. The
# covariance is kept as deviations and correlations, so that each deviation can be bounded on its own.

cimport cython

from mixanneal.kernel.core cimport Buffers


ctypedef struct Rates:
    int population
    int parents
    double mass       # the effective number of parents
    double step       # the learning rates of the two paths,
    double path
    double rank_one   # and of the correlations
    double rank_many
    double damping


@cython.final
cdef class CmaDistribution:
    cdef Rates* rates
    cdef double* mean

    # The caller has set `mean`. `reach` is the deviation as a share of each range.
    cdef void reset(self, int population, double reach) noexcept nogil
    # Draws sample number k, and gives the nearest point of the ground.
    cdef void draw(self, int k, double* point) noexcept nogil
    # `order` lists a whole population's numbers, best first. False if the distribution has collapsed.
    cdef bint learn(self, const int* order) noexcept nogil

    # Private.
    cdef Ground ground
    cdef Buffers tables
    cdef int size
    cdef double* deviations
    cdef double* weights       # by rank; negative beyond the parents
    cdef double* correlations  # lower triangles, by rows
    cdef double* factor        # Cholesky's
    cdef double* step_path
    cdef double* shape_path
    cdef double* samples       # a row each: from the mean, in deviations
    cdef double* shift
    cdef double* white

    cdef void _set_rates(self, int population) noexcept nogil
    cdef void _centre_wholes(self, const int* order) noexcept nogil
    cdef void _move_mean(self, const int* order) noexcept nogil
    cdef double _whiten(self, const double* vector) noexcept nogil
    cdef void _add_square(self, const double* vector, double weight) noexcept nogil
    cdef void _rescale(self, double growth) noexcept nogil
    cdef bint _factorise(self) noexcept nogil
