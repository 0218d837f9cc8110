"""The random numbers of proposals: from the run's generator, or from the orbits of a chaotic map."""

from libc.math cimport M_PI, fabs, log, pow, sin, sqrt

from mixanneal.kernel.core cimport Random, uniform

SOURCES = ("random", "logistic", "sine", "tent", "reciprocal_sine")  # in the order of Source

cdef enum Source:
    RANDOM
    LOGISTIC
    SINE
    TENT
    RECIPROCAL_SINE

cdef enum:
    ORBITS = 61  # taken in turn, since neighbours on one orbit are far from independent

cdef double ORBIT_EDGE = 1e-12  # an orbit this near to 0 or 1 is reseeded, since it would be slow to leave


ctypedef struct Sampler:
    Source source
    int turn
    double orbits[ORBITS]


cdef inline double next_on_orbit(Source source, double* orbit, Random* random) noexcept nogil:
    """An orbit's next value, strictly between 0 and 1. An orbit at 0 has not begun."""
    cdef double last = orbit[0], value = 0
    if source == LOGISTIC:
        value = 4 * last * (1 - last)
    elif source == SINE:
        value = sin(M_PI * last)
    elif source == TENT:
        value = 1.9999 * min(last, 1 - last)  # a slope of 2 shifts the bits out within 54 steps
    elif last != 0:
        value = sin(2 / last)
    if value == last or not ORBIT_EDGE < fabs(value) < 1 - ORBIT_EDGE:  # a fixed point, by rounding
        value = uniform(random)
    orbit[0] = value
    return (value + 1) / 2 if source == RECIPROCAL_SINE else value


cdef inline double draw_uniform(Sampler* sampler, Random* random) noexcept nogil:
    if sampler.source == RANDOM:
        return uniform(random)
    sampler.turn = (sampler.turn + 1) % ORBITS
    return next_on_orbit(sampler.source, &sampler.orbits[sampler.turn], random)


cdef inline double draw_normals(Sampler* sampler, Random* random, double* second) noexcept nogil:
    """Two standard normals at once, by Marsaglia's polar method."""
    cdef double first = 0, square = 1
    while not 0 < square < 1:
        first = 2 * draw_uniform(sampler, random) - 1
        second[0] = 2 * draw_uniform(sampler, random) - 1
        square = first * first + second[0] * second[0]
    cdef double stretch = sqrt(-2 * log(square) / square)
    second[0] *= stretch
    return first * stretch


cdef inline double draw_gamma(Sampler* sampler, Random* random, double shape) noexcept nogil:
    """A gamma variate, by Marsaglia and Tsang's (2000) method with its boost. It may underflow to 0."""
    cdef double mode = shape + 2.0 / 3, normal, spare, cube
    while True:
        normal = draw_normals(sampler, random, &spare)
        cube = 1 + normal / sqrt(9 * mode)
        cube = cube * cube * cube
        if cube <= 0:
            continue
        if log(draw_uniform(sampler, random)) < normal * normal / 2 + mode * (1 - cube + log(cube)):
            return mode * cube * pow(draw_uniform(sampler, random), 1 / shape)
