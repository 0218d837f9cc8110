"""Linear models of the rules that bind."""

cimport cython
from libc.math cimport fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from mixanneal.kernel.core cimport RUNNING, clipped, uniform

cdef double DEAFENING = 2.0**400  # a weight beside which the objective and the other rules vanish in rounding
cdef double FIRST_DEPTH = 1e-6    # of violation, in the search for a rule's other side
cdef double DEEPENING = 5
cdef double SAME_NORMAL = 1e-14
cdef double NARROW = 1e-4         # a rule that holds in a narrower band than this is taken for an equality


@cython.final
cdef class Cuts:
    """cuts.pxd states the contract."""

    def __init__(self, Landscape land not None):
        self.land, self.run, self.size, self.capacity = land, land.run, land.size, 3 * land.size + 16
        self.buffers = Buffers()
        self.cuts = <Cut*>self.buffers.block("cuts", self.capacity * sizeof(Cut))
        self.normals = self.buffers.doubles("normals", self.capacity * self.size)
        self.offset = self.buffers.doubles("offset", self.size)
        self.bend = self.buffers.doubles("bend", self.size)
        self.normal = self.buffers.doubles("normal", self.size)
        self.direction = self.buffers.doubles("direction", self.size)

    cdef int probe(self, const double* direction, double length) except -1 nogil:
        cdef double value, width
        cdef int i, count = 0
        if self.run.halt != RUNNING:
            return 0
        for i in range(self.size):
            width = self.land.upper[i] - self.land.lower[i]
            value = self.land.here[i] + length * direction[i] * width
            value = clipped(value, self.land.lower[i], self.land.upper[i])
            self.offset[i] = (value - self.land.here[i]) / width
            self.land.changed_cells[count], self.land.changed_values[count] = self.land.cells[i], value
            count += value != self.land.here[i]
        self.run.propose(count, self.land.changed_cells, self.land.changed_values)
        if self.run.evaluator.trial.undefined:
            self.run.revert()
            return 0
        return 1

    cdef void move(self) noexcept nogil:
        cdef int k
        self.run.commit()
        for k in range(self.size):
            self.land.here[k] = self.run.evaluator.point[self.land.cells[k]]
        for k in range(self.count):
            self.cuts[k].level += dot(self.normals + k * self.size, self.offset, self.size)
            self.cuts[k].fresh = False

    cdef int measure(self, int rule, double* slopes) except -1 nogil:
        cdef double* weights = self.run.evaluator.weights
        cdef int i, first = max(rule, 0), count = self.run.evaluator.rule_count if rule < 0 else 1
        memcpy(self.land.saved_weights, weights + first, count * sizeof(double))
        memset(weights + first, 0, count * sizeof(double))
        weights[first] = 0 if rule < 0 else DEAFENING
        cdef bint exact = self.run.evaluator.gradient(0, self.land.all_slopes)
        memcpy(weights + first, self.land.saved_weights, count * sizeof(double))
        for i in range(self.size):
            slopes[i] = self.land.all_slopes[self.land.cells[i]] * (self.land.upper[i] - self.land.lower[i])
            if rule >= 0:
                slopes[i] = slopes[i] / DEAFENING if fabs(slopes[i]) > sqrt(DEAFENING) else 0
            exact = exact and isfinite(slopes[i])
        return exact

    cdef int follow(self) except -1 nogil:
        cdef int rule, cut
        memset(self.bend, 0, self.size * sizeof(double))
        for rule in range(self.run.evaluator.rule_count if self.run.evaluator.current.broken else 0):
            if self.run.evaluator.violations[rule] > 0:
                memset(self.offset, 0, self.size * sizeof(double))
                if not self._foresees(rule, True) and (cut := self._take(rule, True)) >= 0:
                    self._try_other_side(cut, fabs(self.cuts[cut].level))
        for cut in range(self.count - 1, -1, -1):
            if not (self.cuts[cut].fresh or self.cuts[cut].straight):
                if not ((self.cuts[cut].multiplier or self.cuts[cut].two_sided) and self._renew(cut)):
                    self._drop(cut)
        return 0

    cdef int extend(self) except -1 nogil:
        cdef int rule, cut, known = self.count
        for rule in range(self.run.evaluator.rule_count if self.run.evaluator.trial.broken else 0):
            if self.run.evaluator.violations[rule] > 0 and not self._foresees(rule, False):
                self._take(rule, False)
        if self.count == known:
            return 0
        self.run.revert()
        for cut in range(known, self.count):
            self.cuts[cut].level = min(self.cuts[cut].level, 0)
            self._renew(cut)
        return 1

    cdef bint _foresees(self, int rule, bint exactly) noexcept nogil:
        """Whether a straight cut accounts for a violation at the offset, or else a bent one that binds."""
        cdef double violation = self.run.evaluator.violations[rule], level
        cdef const Cut* cut
        cdef int k
        for k in range(self.count):
            cut = &self.cuts[k]
            if cut.rule == rule and cut.straight:
                level = cut.level + dot(self.normals + k * self.size, self.offset, self.size)
                level = fabs(level) if cut.two_sided else level
                if fabs(level * cut.steepness - violation) < 1e-4 * violation:
                    return True
            elif cut.rule == rule and not exactly and (cut.multiplier or cut.two_sided):
                return True
        return False

    cdef int _take(self, int rule, bint may_replace) except -2 nogil:
        """A cut for a rule that is broken at the offset, in place of a bent one that faces the same way."""
        cdef int k, size = self.size, chosen = self.count
        cdef double steepness, cosine, nearest = 0, facing = 1
        cdef double* old
        if not self.measure(rule, self.normal):
            return -1
        steepness = sqrt(dot(self.normal, self.normal, size))
        if steepness == 0 or not isfinite(steepness):
            return -1
        for k in range(self.count):
            if self.cuts[k].rule == rule and not self.cuts[k].straight:
                cosine = dot(self.normals + k * size, self.normal, size)
                if (fabs(cosine) if self.cuts[k].two_sided else cosine) > nearest:
                    chosen, nearest, facing = k, fabs(cosine), 1 if cosine > 0 else -1
        if chosen == self.capacity or (chosen < self.count and not may_replace):
            return -1
        cdef Cut* cut = &self.cuts[chosen]
        old = self.normals + chosen * size
        if chosen == self.count:
            self.count += 1
            cut[0] = Cut(rule, 0, steepness, 0, False, False, True)
        else:
            add_multiple(self.bend, self.normal, cut.multiplier * facing / cut.steepness, size)
            add_multiple(self.bend, old, -cut.multiplier, size)
            cut.straight = cut.fresh = True
        cut.multiplier *= facing * steepness / cut.steepness
        for k in range(size):
            cut.straight &= fabs(self.normal[k] - facing * cut.steepness * old[k]) <= SAME_NORMAL * steepness
            old[k] = self.normal[k] / steepness
        cut.steepness = steepness
        cut.level = self.run.evaluator.violations[rule] / steepness - dot(old, self.offset, size)
        return chosen

    cdef int _renew(self, int cut) except -1 nogil:
        """Take a cut afresh from just beyond it. Returns 0 if its rule is not to be found broken there."""
        cdef int taken, rule = self.cuts[cut].rule
        cdef double violation, depth = max(FIRST_DEPTH / self.cuts[cut].steepness, 1e-11)
        depth *= 1 + uniform(&self.run.random)  # so that only a straight rule gives the same normal twice
        while self._cross(cut, depth - min(self.cuts[cut].level, 0)):
            violation = self.run.evaluator.violations[rule]
            taken = self._take(rule, True) if violation > 0 else -1
            self.run.revert()
            if taken >= 0:
                self._try_other_side(taken, violation / self.cuts[taken].steepness)
            if violation > 0 or depth > 1:
                return taken == cut
            depth *= DEEPENING
        return self.cuts[cut].two_sided

    cdef int _try_other_side(self, int number, double depth) except -1 nogil:
        cdef Cut* cut = &self.cuts[number]
        cut.two_sided = False
        if self._cross(number, -cut.level - 1.5 * depth):
            if cut.level + dot(self.normals + number * self.size, self.offset, self.size) < 0:
                cut.two_sided = self.run.evaluator.violations[cut.rule] > 0
            self.run.revert()
        cut.straight &= depth < NARROW or not cut.two_sided
        return 0

    cdef int _cross(self, int cut, double distance) except -1 nogil:
        """Probe along a cut's normal, by those coordinates that the box leaves free to go that way."""
        cdef const double* normal = self.normals + cut * self.size
        cdef double bound
        cdef int i
        for i in range(self.size):
            bound = self.land.upper[i] if normal[i] * distance > 0 else self.land.lower[i]
            self.direction[i] = normal[i] * (fabs(self.land.here[i] - bound) > 1e-9 * self.land.scale(i))
        cdef double share = dot(self.direction, normal, self.size)
        return share > 0 and self.probe(self.direction, distance / share)

    cdef void _drop(self, int cut) noexcept nogil:
        cdef int size = self.size
        self.count -= 1
        if cut < self.count:
            self.cuts[cut] = self.cuts[self.count]
            memcpy(self.normals + cut * size, self.normals + self.count * size, size * sizeof(double))
