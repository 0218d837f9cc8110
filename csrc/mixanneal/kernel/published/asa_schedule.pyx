"""ASA's annealing schedule: first * exp(-rate * index ^ power), where power = quench / dimension."""

from libc.math cimport exp, floor, log, pow

cdef double MOST_INDEX = 50000  # beyond this the temperature would hardly fall any more

ctypedef struct AsaSchedule:
    double first
    double log_ratio  # log(first / temperature) when the index reaches the anneal scale
    double rate
    double index      # annealing time: the trials generated, or for the cost those accepted
    double now        # the temperature


cdef inline double temperature_of(const AsaSchedule* schedule, double power) noexcept nogil:
    return schedule.first * exp(-schedule.rate * pow(schedule.index, power))


cdef inline void set_temperature(AsaSchedule* schedule, double temperature, double power) noexcept nogil:
    """Set the index at which the schedule reaches a temperature below its first."""
    cdef double index = pow(log(schedule.first / temperature) / schedule.rate, 1 / power)
    schedule.index = index = floor(min(index, 1e300))
    while schedule.index > MOST_INDEX:
        schedule.index /= 10
    schedule.first *= exp(-schedule.rate * (pow(index, power) - pow(schedule.index, power)))
