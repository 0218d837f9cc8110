# Adaptive cooling: geometric temperature levels, of which those where the point takes shape get most time.
# Huang, Romeo and Sangiovanni-Vincentelli (1986) go by the energy's variance; ours counts uphill moves.
#
# At each level the chain has a mobility: about how many uphill moves per cell it would keep. Where that
# is high the point is as good as random, and where it is nearly 0 the point is frozen. The levels in
# between get most of a round. Mobility is measured as the search goes, so each round is laid out
# better than the one before, and the rest of a round is laid out anew at each level. Below the levels
# that have lately brought a round's best, climbs are only undone again, so those are passed quickly too.

cimport cython
from libc.stdint cimport int64_t


ctypedef struct Level:
    double trials
    double climbs  # as OperatorSelector.run tallies them
    double events  # batches with a climb: how much evidence there is


ctypedef struct CoolingState:
    double top             # the temperature of level 0
    double top_mobility    # of the level at which this round's cooling began, or more
    double above           # the mobility of the level above the present one
    double entered         # the round's progress when the present level began, and when it will end
    double leaving
    double temperature     # where the present level began
    double wanted          # while a warm round heats up: the mobility at which it will start to cool
    double level_trials    # and the trials and climbs at the present level
    double level_climbs
    int level
    int fruitful[3]        # the lowest level that brought a round's best: in this one and the two before
    int cool_level         # where the coolest warm round so far began to cool, and the mobility it wanted
    double cool_mobility


@cython.final
cdef class AdaptiveCooling:
    cdef Level* levels
    cdef CoolingState* now

    # Forgets all that was measured. `top` is hot enough to melt any point.
    cdef void reset(self, double top) noexcept nogil
    cdef void begin_hot(self) noexcept nogil
    # Begins frozen, and heats up until the chain has the wanted mobility.
    cdef void begin_warm(self, double mobility) noexcept nogil
    # For a round's progress, which rises from 0 to 1.
    cdef double temperature(self, double progress) noexcept nogil
    # After a batch, which may have improved on the best of its round.
    cdef void record(self, int64_t trials, double climbs, bint improved) noexcept nogil

    # Private.
    cdef void _heat(self, double progress) noexcept nogil
    cdef void _enter(self, int level, double progress) noexcept nogil
    cdef double _mobility(self, int level, double above) noexcept nogil
