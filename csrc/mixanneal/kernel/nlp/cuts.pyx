"""The linearised constraints of SQP: half-spaces and hyperplanes, in units of each real's range.

The evaluator gives a rule's violation alone, which is 0 and has no gradient where the rule holds. So a cut is
taken where the rule is broken, and is renewed by a probe just across it. That works whatever logic a rule
contains.
"""

cimport cython
from libc.math cimport fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from mixanneal.kernel.core cimport RUNNING, Buffers, Run, clipped, uniform

# Beside this weight the objective and the other rules vanish in rounding, which isolates one rule's gradient.
cdef double HUGE_WEIGHT = 2.0**400

# A probe across a cut: a shallow one linearises nearer to the boundary, but may need more tries to cross it.
cdef double FIRST_DEPTH = 1e-6   # in units of violation
cdef double LEAST_DEPTH = 1e-11  # as a length
cdef double DEPTH_GROWTH = 5
cdef double INSIDE_DEPTH = 1.5   # of the probe that tests for an equality, relative to that across the cut
cdef double AT_BOUND = 1e-9      # of its scale: a coordinate this near to a bound is left out of a probe

# Looser tolerances save probes, but may take a curved rule for a linear one, or a band for an equality.
cdef double SAME_NORMAL = 1e-14
cdef double SAME_VIOLATION = 1e-4
cdef double EQUALITY_WIDTH = 1e-4

cdef int CUTS_PER_CELL = 3, SPARE_CUTS = 16  # room: more holds more inactive cuts, and slows each program


ctypedef struct Cut:
    int rule
    double excess      # the signed distance of the point beyond it
    double norm        # of the rule's gradient: violation per unit of excess
    double multiplier  # Lagrange's, from the last quadratic program
    bint is_equality   # whether the rule is broken on its other side too
    bint is_linear     # whether it had the same gradient at two points
    bint is_current    # whether it was taken at the present point


@cython.final
cdef class Cuts:
    cdef Buffers buffers
    cdef NlpSubproblem nlp
    cdef Run run
    cdef int size
    cdef int count
    cdef int capacity
    cdef Cut* cuts
    cdef double* normals        # a row per cut, of length 1
    cdef double* offset         # of the last probe, after clipping to the box
    cdef double* normal_change  # over the last `update`, summed with the multipliers as weights
    cdef double* normal         # scratch
    cdef double* direction

    def __init__(self, NlpSubproblem nlp not None):
        self.nlp, self.run, self.size = nlp, nlp.run, nlp.size
        self.capacity = CUTS_PER_CELL * nlp.size + SPARE_CUTS
        self.buffers = Buffers()
        self.cuts = <Cut*>self.buffers.block("cuts", self.capacity * sizeof(Cut))
        self.normals = self.buffers.doubles("normals", self.capacity * self.size)
        self.offset = self.buffers.doubles("offset", self.size)
        self.normal_change = self.buffers.doubles("normal change", self.size)
        self.normal = self.buffers.doubles("normal", self.size)
        self.direction = self.buffers.doubles("direction", self.size)

    cdef int probe(self, const double* direction, double length) except -1 nogil:
        """Propose `x + length * direction`. Returns 0, with nothing pending, if halted or undefined."""
        cdef double value, width
        cdef int i, count = 0
        if self.run.halt != RUNNING:
            return 0
        for i in range(self.size):
            width = self.nlp.upper[i] - self.nlp.lower[i]
            value = self.nlp.x[i] + length * direction[i] * width
            value = clipped(value, self.nlp.lower[i], self.nlp.upper[i])
            self.offset[i] = (value - self.nlp.x[i]) / width
            self.nlp.changed_cells[count], self.nlp.changed_values[count] = self.nlp.cells[i], value
            count += value != self.nlp.x[i]
        self.run.propose(count, self.nlp.changed_cells, self.nlp.changed_values)
        if self.run.evaluator.trial.undefined:
            self.run.revert()
            return 0
        return 1

    cdef void commit(self) noexcept nogil:
        """Move to the last probe."""
        cdef int k
        self.run.commit()
        for k in range(self.size):
            self.nlp.x[k] = self.run.evaluator.point[self.nlp.cells[k]]
        for k in range(self.count):
            self.cuts[k].excess += dot(self.normals + k * self.size, self.offset, self.size)
            self.cuts[k].is_current = False

    cdef int compute_gradient(self, int rule, double* gradient) except -1 nogil:
        """The gradient of a rule's violation, or for -1 the objective's. Returns 0 if there is none."""
        cdef double* weights = self.run.evaluator.weights
        cdef int i, first = max(rule, 0), count = self.run.evaluator.rule_count if rule < 0 else 1
        memcpy(self.nlp.saved_weights, weights + first, count * sizeof(double))
        memset(weights + first, 0, count * sizeof(double))
        weights[first] = 0 if rule < 0 else HUGE_WEIGHT
        cdef bint exact = self.run.evaluator.gradient(0, self.nlp.cell_gradient)
        memcpy(weights + first, self.nlp.saved_weights, count * sizeof(double))
        for i in range(self.size):
            gradient[i] = self.nlp.cell_gradient[self.nlp.cells[i]] * (self.nlp.upper[i] - self.nlp.lower[i])
            if rule >= 0:
                gradient[i] = gradient[i] / HUGE_WEIGHT if fabs(gradient[i]) > sqrt(HUGE_WEIGHT) else 0
            exact = exact and isfinite(gradient[i])
        return exact

    cdef int update(self) except -1 nogil:
        """Linearise at the present point: each broken rule, and each cut that was active."""
        cdef int rule, cut
        memset(self.normal_change, 0, self.size * sizeof(double))
        for rule in range(self.run.evaluator.rule_count if self.run.evaluator.current.broken else 0):
            if self.run.evaluator.violations[rule] > 0:
                memset(self.offset, 0, self.size * sizeof(double))
                if not self._predicts(rule, True) and (cut := self._linearise(rule, True)) >= 0:
                    self._detect_equality(cut, fabs(self.cuts[cut].excess))
        for cut in range(self.count - 1, -1, -1):
            if not (self.cuts[cut].is_current or self.cuts[cut].is_linear):
                if not ((self.cuts[cut].multiplier or self.cuts[cut].is_equality) and self._relinearise(cut)):
                    self._drop(cut)
        return 0

    cdef int add_violated(self) except -1 nogil:
        """If the pending probe breaks rules that no cut predicts, revert it, add cuts and return 1."""
        cdef int rule, cut, known = self.count
        for rule in range(self.run.evaluator.rule_count if self.run.evaluator.trial.broken else 0):
            if self.run.evaluator.violations[rule] > 0 and not self._predicts(rule, False):
                self._linearise(rule, False)
        if self.count == known:
            return 0
        self.run.revert()
        for cut in range(known, self.count):
            self.cuts[cut].excess = min(self.cuts[cut].excess, 0)
            self._relinearise(cut)
        return 1

    cdef bint _predicts(self, int rule, bint exactly) noexcept nogil:
        """Whether a linear cut explains a rule's violation, or (unless `exactly`) an active curved one."""
        cdef double violation = self.run.evaluator.violations[rule], excess
        cdef const Cut* cut
        cdef int k
        for k in range(self.count):
            cut = &self.cuts[k]
            if cut.rule == rule and cut.is_linear:
                excess = cut.excess + dot(self.normals + k * self.size, self.offset, self.size)
                excess = fabs(excess) if cut.is_equality else excess
                if fabs(excess * cut.norm - violation) < SAME_VIOLATION * violation:
                    return True
            elif cut.rule == rule and not exactly and (cut.multiplier or cut.is_equality):
                return True
        return False

    cdef int _linearise(self, int rule, bint may_replace) except -2 nogil:
        """Cut off the probe, in place of the most nearly parallel curved cut. Returns its number, or -1."""
        cdef int k, size = self.size, chosen = self.count
        cdef double norm, cosine, nearest = 0, sign = 1
        cdef double* old
        if not self.compute_gradient(rule, self.normal):
            return -1
        norm = sqrt(dot(self.normal, self.normal, size))
        if norm == 0 or not isfinite(norm):
            return -1
        for k in range(self.count):
            if self.cuts[k].rule == rule and not self.cuts[k].is_linear:
                cosine = dot(self.normals + k * size, self.normal, size)
                if (fabs(cosine) if self.cuts[k].is_equality else cosine) > nearest:
                    chosen, nearest, sign = k, fabs(cosine), 1 if cosine > 0 else -1
        if chosen == self.capacity or (chosen < self.count and not may_replace):
            return -1
        cdef Cut* cut = &self.cuts[chosen]
        old = self.normals + chosen * size
        if chosen == self.count:
            self.count += 1
            cut[0] = Cut(rule, 0, norm, 0, False, False, True)
        else:
            add_multiple(self.normal_change, self.normal, cut.multiplier * sign / cut.norm, size)
            add_multiple(self.normal_change, old, -cut.multiplier, size)
            cut.is_linear = cut.is_current = True
        cut.multiplier *= sign * norm / cut.norm
        for k in range(size):
            cut.is_linear &= fabs(self.normal[k] - sign * cut.norm * old[k]) <= SAME_NORMAL * norm
            old[k] = self.normal[k] / norm
        cut.norm = norm
        cut.excess = self.run.evaluator.violations[rule] / norm - dot(old, self.offset, size)
        return chosen

    cdef int _relinearise(self, int cut) except -1 nogil:
        """Take a cut afresh from just beyond it. Returns 0 if its rule is not broken there."""
        cdef int taken, rule = self.cuts[cut].rule
        cdef double violation, depth = max(FIRST_DEPTH / self.cuts[cut].norm, LEAST_DEPTH)
        depth *= 1 + uniform(&self.run.random)  # so that only a linear rule gives the same normal twice
        while self._probe_along(cut, depth - min(self.cuts[cut].excess, 0)):
            violation = self.run.evaluator.violations[rule]
            taken = self._linearise(rule, True) if violation > 0 else -1
            self.run.revert()
            if taken >= 0:
                self._detect_equality(taken, violation / self.cuts[taken].norm)
            if violation > 0 or depth > 1:
                return taken == cut
            depth *= DEPTH_GROWTH
        return self.cuts[cut].is_equality

    cdef int _detect_equality(self, int number, double depth) except -1 nogil:
        cdef Cut* cut = &self.cuts[number]
        cut.is_equality = False
        if self._probe_along(number, -cut.excess - INSIDE_DEPTH * depth):
            if cut.excess + dot(self.normals + number * self.size, self.offset, self.size) < 0:
                cut.is_equality = self.run.evaluator.violations[cut.rule] > 0
            self.run.revert()
        cut.is_linear &= depth < EQUALITY_WIDTH or not cut.is_equality
        return 0

    cdef int _probe_along(self, int cut, double distance) except -1 nogil:
        """Probe along a cut's normal, by those coordinates that the box leaves free to go that way."""
        cdef const double* normal = self.normals + cut * self.size
        cdef double bound
        cdef int i
        for i in range(self.size):
            bound = self.nlp.upper[i] if normal[i] * distance > 0 else self.nlp.lower[i]
            self.direction[i] = normal[i] * (fabs(self.nlp.x[i] - bound) > AT_BOUND * self.nlp.scale(i))
        cdef double share = dot(self.direction, normal, self.size)
        return share > 0 and self.probe(self.direction, distance / share)

    cdef void _drop(self, int cut) noexcept nogil:
        cdef int size = self.size
        self.count -= 1
        if cut < self.count:
            self.cuts[cut] = self.cuts[self.count]
            memcpy(self.normals + cut * size, self.normals + self.count * size, size * sizeof(double))
