# The search distribution of CMA-ES (Hansen and Ostermeier 2001), with active updates (Jastrebski and Arnold
# 2006). The parameters and their names are those of Hansen's tutorial (2016).
#
# Ours keeps the covariance as deviations and correlations, so that each deviation can be bounded on its own,
# and samples through a Cholesky factor. Integers are rounded, and have a least deviation.

cimport cython

from mixanneal.kernel.core cimport Buffers


ctypedef struct CmaParameters:
    int population
    int parents
    double mu_eff   # the effective number of parents
    double c_sigma  # the learning rates of the step-size path,
    double c_c      # the covariance path,
    double c_1      # the rank-one update
    double c_mu     # and the rank-mu update
    double damping  # of the step size


@cython.final
cdef class CmaDistribution:
    cdef CmaParameters* rates
    cdef double* mean

    # The caller has set `mean`. `sigma` is the deviation as a share of each range.
    cdef void reset(self, int population, double sigma) noexcept nogil
    # Draws sample number k, and gives the nearest point within the domains.
    cdef void draw(self, int k, double* point) noexcept nogil
    # `order` lists a whole population's numbers, best first. False if the distribution has collapsed.
    cdef bint learn(self, const int* order) noexcept nogil

    # Private.
    cdef BlackBox box
    cdef Buffers tables
    cdef int size
    cdef double* deviations
    cdef double* weights       # by rank; negative beyond the parents
    cdef double* correlations  # lower triangles, by rows
    cdef double* factor        # Cholesky's
    cdef double* step_path     # the two evolution paths
    cdef double* covariance_path
    cdef double* samples       # a row each: from the mean, in deviations
    cdef double* shift         # of the mean, in deviations
    cdef double* white         # scratch: a vector with the correlations undone

    cdef void _set_rates(self, int population) noexcept nogil
    cdef void _centre_integers(self, const int* order) noexcept nogil
    cdef void _move_mean(self, const int* order) noexcept nogil
    cdef double _whiten(self, const double* vector) noexcept nogil
    cdef void _add_outer_product(self, const double* vector, double weight) noexcept nogil
    cdef void _rescale(self, double growth) noexcept nogil
    cdef bint _factorise(self) noexcept nogil
