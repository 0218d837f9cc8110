"""A temperature that follows the share of the climbs that are kept."""

cimport cython
from libc.math cimport pow, sqrt

from mixanneal.kernel.core cimport clipped

# The climbs to keep as a round begins and ends. More mixes the point better, and leaves less time to settle.
cdef double FIRST_SHARE = 0.35
cdef double LAST_SHARE = 0.002
cdef double TRIALS_TO_MELT = 300  # per cell: a shorter round has no time to recover from that much heat
cdef double TRAVEL = 100          # e-folds that the temperature can cover in a round: quick against steady
cdef double TARGET_QUENCH_FROM = 0.9  # from here on the temperature falls to 0, to end in a local minimum


@cython.final
cdef class TargetAcceptance:
    """target_acceptance.pxd states the contract."""

    def __init__(self, Chain chain not None, int cells):
        self.chain = chain
        self.cells = max(1, cells)
        self.setting = <Setting*>chain.buffers.block("acceptance", sizeof(Setting))

    cdef double temperature(self, double progress, double length, double fallback) noexcept nogil:
        cdef Setting* setting = self.setting
        if setting.rank != self.chain.rank:
            setting.rank, setting.temperature = self.chain.rank, 0
        setting.share = FIRST_SHARE * pow(LAST_SHARE / FIRST_SHARE, progress)
        setting.share *= min(1, sqrt(length / (TRIALS_TO_MELT * self.cells)))
        setting.step = clipped(TRAVEL / (length * setting.share), 0.002, 0.3)
        if progress > TARGET_QUENCH_FROM:
            setting.step = 0
        if setting.temperature == 0:
            return fallback
        return setting.temperature * pow(min(1, (1 - progress) / (1 - TARGET_QUENCH_FROM)), 3)

    cdef void observe(self, double rise, bint kept) noexcept nogil:
        cdef Setting* setting = self.setting
        if setting.rank != self.chain.rank or setting.share == 0:
            return
        if setting.temperature == 0:
            setting.temperature = rise * setting.share
        elif kept:
            setting.temperature /= 1 + setting.step * (1 - setting.share)
        else:
            setting.temperature *= 1 + setting.step * setting.share
