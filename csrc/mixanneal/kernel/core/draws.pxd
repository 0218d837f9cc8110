# New values for single cells. Each stays within the bounds, which differ.

from libc.math cimport M_PI, exp, fabs, floor, log, tan
from libc.stdint cimport uint64_t


cdef inline bint coin(Random* random) noexcept nogil:
    return next_bits(random) >> 63


cdef inline double cauchy(Random* random) noexcept nogil:
    return tan(M_PI * (uniform(random) - 0.5))


cdef inline double clipped(double value, double lower, double upper) noexcept nogil:
    return lower if not value > lower else min(value, upper)


cdef inline double any_real(Random* random, double lower, double upper) noexcept nogil:
    cdef double share = uniform(random)
    return clipped((1 - share) * lower + share * upper, lower, upper)


cdef inline double any_integer(Random* random, double lower, double upper) noexcept nogil:
    return min(lower + floor(uniform(random) * (upper - lower + 1)), upper)


cdef inline double other_choice(Random* random, double value, double lower, double upper) noexcept nogil:
    cdef double other = lower + below(random, <int>(upper - lower))
    return other + (other >= value)


cdef inline double log_uniform(Random* random, double longest) noexcept nogil:
    """An integer from 1 to `longest`, with all orders of magnitude equally likely."""
    return min(floor(exp(uniform(random) * log(longest + 1))), longest)


cdef inline double integer_step(Random* random, double value, double lower, double upper) noexcept nogil:
    """One step in four goes to a neighbour, however wide the range is."""
    cdef uint64_t bits = next_bits(random)
    cdef bint up = value == lower or (value < upper and bits >> 63)
    cdef double room = upper - value if up else value - lower
    cdef double reach = 1 if bits & 3 == 0 or room == 1 else log_uniform(random, room)
    return clipped(value + reach if up else value - reach, lower, upper)


cdef inline double relative_step(double step, double lower, double upper) noexcept nogil:
    """A real step's length from 0 to 1, where a third of the range counts as much as a discrete move."""
    return min(1, 1.5 * fabs(step) / (upper / 2 - lower / 2))
