"""The cooling schedule and acceptance rule of generalised annealing (Tsallis and Stariolo 1996)."""

from libc.math cimport M_LN2, expm1, log, log1p

from mixanneal.kernel.core cimport Random, uniform


cdef inline double visiting_temperature(double first, double visiting, double step) noexcept nogil:
    if visiting == 1:
        return first * M_LN2 / log1p(step)
    return first * expm1((visiting - 1) * M_LN2) / expm1((visiting - 1) * log1p(step))


cdef inline double acceptance_threshold(double acceptance, double temperature, double chance) noexcept nogil:
    """The increase d that is accepted with this chance, which is (1 - (1 - q) d / T) ^ (1 / (1 - q))."""
    if acceptance == 1:
        return -temperature * log(chance)
    return -temperature * expm1((1 - acceptance) * log(chance)) / (1 - acceptance)


cdef inline bint is_accepted(double delta, double q, double temperature, Random* random) noexcept nogil:
    return delta <= 0 or delta < acceptance_threshold(q, temperature, uniform(random))
