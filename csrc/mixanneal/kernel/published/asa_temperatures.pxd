# ASA's temperatures: first * exp(-rate * index ^ (quench / dimension)).

from libc.math cimport exp, floor, log, pow


ctypedef struct Thermostat:
    double first
    double fall  # in e-folds, by the time that the index reaches the anneal scale
    double rate
    double index
    double now


cdef inline double scheduled(const Thermostat* thermostat, double power) noexcept nogil:
    return thermostat.first * exp(-thermostat.rate * pow(thermostat.index, power))


cdef inline void wind_to(Thermostat* thermostat, double temperature, double power) noexcept nogil:
    """Set the index at which the schedule reaches a temperature below its first."""
    cdef double index = pow(log(thermostat.first / temperature) / thermostat.rate, 1 / power)
    thermostat.index = index = floor(min(index, 1e300))
    while thermostat.index > 50000:  # so high an index would hardly move any more
        thermostat.index /= 10
    thermostat.first *= exp(-thermostat.rate * (pow(index, power) - pow(thermostat.index, power)))
