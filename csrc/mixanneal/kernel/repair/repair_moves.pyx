"""Repair chains as moves of the annealer: from any change, and from a rule that is broken."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.anneal cimport Chain, draw_threshold
from mixanneal.kernel.core cimport REAL, RUNNING, cauchy, clipped, relative_step

import numpy as np

cdef enum:
    FEWEST_DEPENDANTS = 4     # rules that must read a switch; with fewer, single moves can follow it up
    LONGEST_RULE_SCAN = 1024  # for a broken rule: a longer one finds it more surely, at more work per trial
    IDLE_WORK = 6             # of drawing a move, in terms

# Of a real's step size, after a kept and a refused move. They balance where about 3 in 10 are kept.
cdef double SCALE_GROWTH = 1.5, SCALE_SHRINKAGE = 0.85


cdef class Repair(RepairChain):
    """Changes any cell that a rule reads, and repairs what that breaks."""

    cdef double* scales  # of a real's steps, as a share of its range

    def __init__(self, Chain chain, rule, cell):
        super().__init__(chain, "mend", rule, cell, np.flatnonzero(np.bincount(cell)))
        self.scales = chain.buffers.doubles("mend.scales", chain.space.size)
        self.restart(False)

    cdef int run(self, Chain chain, int64_t trials) except -1 nogil:
        cdef double threshold
        cdef int seed, cell
        cdef bint kept
        while trials > 0 and chain.run.halt == RUNNING:
            trials -= 1
            self.begin()
            seed, threshold = self.any_seed(), draw_threshold(chain)
            cell, chain.step_length = self.seeds[seed], 1
            if self.space.kind[cell] == REAL:
                self._step_real(cell)
            else:
                self.perturb(seed)
            if self._is_enabling():
                self.add_dependants(threshold)
            else:
                self.grow(threshold)
            kept = self.rise <= threshold and chain.run.halt == RUNNING
            kept = kept and chain.attempt_unscreened(self.count, self.cells, self.values, threshold)
            self.scales[cell] = rescaled(self.scales[cell], SCALE_GROWTH if kept else SCALE_SHRINKAGE)
        return 0

    cdef int _step_real(self, int cell) except -1 nogil:
        cdef double lower = self.space.lower[cell], upper = self.space.upper[cell], held = self.point[cell]
        cdef double step = (self.scales[cell] * upper - self.scales[cell] * lower) * cauchy(self.random)
        cdef double value = clipped(held + step, lower, upper)
        self.chain.step_length = relative_step(value - held, lower, upper)
        self.chain.work += IDLE_WORK
        return self.extend(cell, value) if value != held else 0

    cdef bint _is_enabling(self) noexcept nogil:
        """Whether the move is one switch that many rules read and that breaks none, like opening a site."""
        if self.count != 1 or self.conflict_count or self.rise == INFINITY:
            return False
        cdef int cell = self.cells[0]
        cdef bint is_switch = self.space.upper[cell] == self.space.lower[cell] + 1
        return is_switch and self.first_rule[cell + 1] - self.first_rule[cell] >= FEWEST_DEPENDANTS

    cdef void restart(self, bint warm) noexcept nogil:
        cdef int k
        for k in range(self.first_seed[self.variables]):
            self.scales[self.seeds[k]] = WARM_SCALE if warm else FIRST_SCALE


cdef class FocusedRepair(RepairChain):
    """Repairs a rule that is broken now, and then what that breaks.

    This is focused search, as in WalkSAT (Selman, Kautz and Cohen 1994), but the broken rules take turns and
    the Metropolis rule decides.
    """

    cdef int32_t* turn  # the next rule to look at

    def __init__(self, Chain chain, rule, cell):
        super().__init__(chain, "aim", rule, cell, cell[:0])
        self.turn = chain.buffers.ints("aim.turn", 1)

    cdef int run(self, Chain chain, int64_t trials) except -1 nogil:
        cdef double threshold
        cdef int rule
        if chain.temperature == INFINITY:  # moves are being sampled, and the weights mean nothing yet
            return 0
        while trials > 0 and chain.run.halt == RUNNING:
            trials -= 1
            rule = self._next_broken()
            if rule < 0:
                continue
            self.begin()
            threshold = draw_threshold(chain)
            if self.repair(Conflict(rule, -1, chain.evaluator.violations[rule])):
                self.grow(threshold)
                if self.rise <= threshold and chain.run.halt == RUNNING:
                    chain.step_length = 0  # a forced move says nothing about the temperature
                    chain.attempt_unscreened(self.count, self.cells, self.values, threshold)
        return 0

    cdef int _next_broken(self) noexcept nogil:
        cdef int rule = self.turn[0], rules = self.chain.evaluator.rule_count, scanned = 0, found = -1
        while found < 0 and scanned < LONGEST_RULE_SCAN and self.chain.evaluator.current.broken:
            rule = rule + 1 if rule + 1 < rules else 0
            found = rule if self.chain.evaluator.violations[rule] > 0 else -1
            scanned += 1
        self.turn[0] = rule
        self.chain.work += IDLE_WORK + scanned // 4
        return found
