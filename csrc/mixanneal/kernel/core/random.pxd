# The generator is Vigna's SplitMix64: one word of state, so a hot loop can keep it in a register.

from libc.math cimport M_PI, cos, log, sqrt
from libc.stdint cimport uint32_t, uint64_t


ctypedef struct Random:
    uint64_t state


cdef inline uint64_t next_bits(Random* random) noexcept nogil:
    random.state += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = random.state
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline int scaled_below(uint32_t bits, int count) noexcept nogil:
    """32 random bits as an integer from 0 to count - 1."""
    return <int>((<uint64_t>bits * <uint64_t>count) >> 32)


cdef inline int below(Random* random, int count) noexcept nogil:
    return scaled_below(<uint32_t>(next_bits(random) >> 32), count)


cdef inline double uniform(Random* random) noexcept nogil:
    """Strictly between 0 and 1."""
    return (<double><long long>(next_bits(random) >> 12) + 0.5) * 2.220446049250313e-16


cdef inline double exponential(Random* random) noexcept nogil:
    return -log(uniform(random))


cdef inline double normal(Random* random) noexcept nogil:
    cdef double radius = sqrt(2 * exponential(random))
    return radius * cos(2 * M_PI * uniform(random))
