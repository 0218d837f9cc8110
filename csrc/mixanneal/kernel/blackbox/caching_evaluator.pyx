"""Memoisation: a method on an inner run, whose points reach the real run unless they were evaluated before.

The inner run counts every candidate, so a method's schedule goes on among points that it has seen. The
outer run counts the calls, and keeps the best point and the limits.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from mixanneal.kernel.core cimport (
    CONVERGED, REAL, RUNNING, Buffers, Evaluator, Method, Random, Run, PointSampler, Score, next_bits
)

import numpy as np

cdef enum:
    MOST_BYTES = 1 << 22  # more saves calls in a long search, and makes each checkpoint larger
    MOST_HITS = 1000      # in a row; then a new point is evaluated, so that the outer limits are reached
    DRAWS_PER_SLOT = 20   # if so many random points have all been seen, none is left

cdef int64_t AMPLE = INT64_MAX // 2  # evaluations: a limit, but one that is never reached


ctypedef struct Entry:
    uint64_t key       # 0 if the slot is free
    int64_t undefined
    double objective   # and the violations follow


@cython.final
cdef class ScoreCache:
    """The scores of points, by a 64-bit fingerprint. It forgets them all when it is full."""

    cdef char* entries
    cdef int64_t entry_size
    cdef int64_t slots
    cdef int64_t* count
    cdef int size
    cdef double points  # in the whole space

    def __init__(self, Evaluator evaluator not None, Buffers buffers not None):
        space = evaluator.space
        lower, upper = space.bounds()
        self.size = space.size
        self.points = 1
        for cell in np.flatnonzero(lower < upper):
            self.points *= INFINITY if space.kind[cell] == REAL else upper[cell] - lower[cell] + 1
        self.entry_size = sizeof(Entry) + evaluator.rule_count * sizeof(double)
        self.slots = 4 + int(min(2 * self.points, MOST_BYTES // self.entry_size))
        self.entries = <char*>buffers.block("entries", self.slots * self.entry_size)
        self.count = buffers.longs("count", 1)

    cdef Entry* find(self, const double* point, uint64_t* key) noexcept nogil:
        """The point's entry, or else the free slot for its key."""
        cdef Random mixer = Random(0)
        cdef uint64_t bits
        cdef double value
        cdef int cell
        for cell in range(self.size):
            value = point[cell] + 0.0  # one zero for both signs
            memcpy(&bits, &value, sizeof(double))
            mixer.state ^= bits
            mixer.state = next_bits(&mixer)
        key[0] = mixer.state | 1
        cdef int64_t slot = (key[0] >> 1) % self.slots
        cdef Entry* entry
        while True:
            entry = <Entry*>(self.entries + slot * self.entry_size)
            if entry.key == 0 or entry.key == key[0]:
                return entry
            slot = (slot + 1) % self.slots

    cdef void store(self, Entry* entry, uint64_t key, Evaluator source) noexcept nogil:
        entry[0] = Entry(key, source.trial.undefined, source.trial.objective[0])
        memcpy(entry + 1, source.violations, source.rule_count * sizeof(double))
        self.count[0] += 1
        if 4 * self.count[0] > 3 * self.slots:
            memset(self.entries, 0, self.slots * self.entry_size)
            self.count[0] = 0


ctypedef struct Link:
    int64_t in_step_at  # the outer run's count when both last had the same point committed; else -1
    int64_t hits        # in the cache, in a row


@cython.final
cdef class CachingEvaluator(Evaluator):
    """The inner run's evaluator, for problems with one objective."""

    cdef Run outer
    cdef void* inner      # the Run that owns it
    cdef ScoreCache seen  # or None
    cdef Link* link
    cdef double* own_violations  # `violations`, writable

    # What a revert of the pending proposal needs.
    cdef bint passed_on
    cdef bint was_in_step
    cdef int count
    cdef int32_t* cells
    cdef double* values_before
    cdef double* violations_before

    cdef int32_t* outer_cells
    cdef double* outer_values

    def __init__(self, Run outer not None, bint remembers):
        cdef Evaluator real = outer.evaluator
        super().__init__(real.space, 1, real.rule_starts)
        self.outer = outer
        self.calls_python, self.has_gradient = real.calls_python, real.has_gradient
        self.weights = real.weights
        self.seen = ScoreCache(real, self.buffers) if remembers else None
        self.link = <Link*>self.buffers.block("link", sizeof(Link))
        self.link.in_step_at = -1
        self.own_violations = <double*>self.violations
        self.cells = self.buffers.ints("cells", real.space.size)
        self.values_before = self.buffers.doubles("values before", real.space.size)
        self.violations_before = self.buffers.doubles("violations before", self.rule_count)
        self.outer_cells = self.buffers.ints("outer cells", real.space.size)
        self.outer_values = self.buffers.doubles("outer values", real.space.size)

    def memory(self):
        return Evaluator.memory(self) | self.buffers.arrays

    cdef int load(self, const double* point) except -1 nogil:
        if point != self.point:
            memcpy(self.point, point, self.space.size * sizeof(double))
        self.link.in_step_at = -1
        self.propose(0, NULL, NULL)
        self.commit()
        return 0

    cdef int propose(self, int count, const int32_t* cells, const double* values) except -1 nogil:
        cdef int k
        self.count = count
        self.was_in_step = self.link.in_step_at == self.outer.evaluations
        for k in range(count):
            self.cells[k], self.values_before[k] = cells[k], self.point[cells[k]]
            self.point[cells[k]] = values[k]
        memcpy(self.violations_before, self.own_violations, self.rule_count * sizeof(double))

        cdef uint64_t key = 0
        cdef Entry* entry = NULL if self.seen is None else self.seen.find(self.point, &key)
        self.passed_on = entry == NULL or entry.key == 0
        if not self.passed_on:
            self.link.hits += 1
            self._score(entry.undefined, entry.objective, <double*>(entry + 1))
        else:
            if self.was_in_step:
                self.outer.propose(count, cells, values)
            else:
                self.pass_on(self.point)
            self._score(
                self.outer.evaluator.trial.undefined,
                self.outer.evaluator.trial.objective[0],
                self.outer.evaluator.violations,
            )
            self.keep(entry, key)
        self.mirror_limits(1)
        return 0

    cdef void commit(self) noexcept nogil:
        self.current = self.trial
        if self.passed_on:
            self.outer.commit()
        self.link.in_step_at = self.outer.evaluations if self.passed_on else -1

    cdef void revert(self) noexcept nogil:
        cdef int k
        for k in range(self.count):
            self.point[self.cells[k]] = self.values_before[k]
        memcpy(self.own_violations, self.violations_before, self.rule_count * sizeof(double))
        if self.passed_on:
            self.outer.revert()
        self.link.in_step_at = self.outer.evaluations if self.was_in_step else -1

    cdef int gradient(self, int rank, double* gradient) except -1 nogil:
        if self.link.in_step_at != self.outer.evaluations:
            return 0
        return self.outer.evaluator.gradient(rank, gradient)

    cdef int pass_on(self, const double* point) except -1 nogil:
        """Proposes a complete point to the outer run. Its first is loaded instead, and must be committed."""
        cdef int cell, count = 0
        if self.outer.evaluations == 0:
            return self.outer.load(point)
        for cell in range(self.space.size):
            if point[cell] != self.outer.evaluator.point[cell]:
                self.outer_cells[count], self.outer_values[count] = cell, point[cell]
                count += 1
        return self.outer.propose(count, self.outer_cells, self.outer_values)

    cdef void keep(self, Entry* entry, uint64_t key) noexcept nogil:
        """After the outer run has evaluated a point."""
        self.link.hits = 0
        self.work = self.outer.evaluator.work
        if entry != NULL:
            self.seen.store(entry, key, self.outer.evaluator)
            if self.seen.count[0] == self.seen.points:
                self.outer.finish(CONVERGED)

    cdef void mirror_limits(self, int pending) noexcept nogil:
        """The inner run has as many evaluations left as the outer one, once it has counted any pending."""
        cdef int64_t left = min(self.outer.remaining(), AMPLE)
        if self.outer.max_evaluations != INT64_MAX:
            (<Run>self.inner).max_evaluations = (<Run>self.inner).evaluations + pending + left
        if self.outer.halt != RUNNING:
            (<Run>self.inner).finish(self.outer.halt)

    cdef void _score(self, int64_t undefined, double objective, const double* violations) noexcept nogil:
        cdef Score* trial = &self.trial
        cdef int rule
        trial.undefined, trial.objective[0] = undefined, objective
        trial.broken, trial.violation, trial.penalty = 0, 0, 0
        for rule in range(self.rule_count):
            self.own_violations[rule] = violations[rule]
            if violations[rule] > 0:
                trial.broken += 1
                trial.violation += violations[rule]
                trial.penalty += violations[rule] * self.weights[rule]
        self.penalty_change = trial.penalty - self.current.penalty


cdef class CachedSearch(Method):
    """Runs `build(inner_run)`. An embedded one shares the outer run, caches nothing, and never ends."""

    cdef CachingEvaluator cache
    cdef Method method
    cdef object build
    cdef PointSampler sampler
    cdef Buffers tables
    cdef double* point

    def __init__(self, Run run not None, build, bint embedded=False):
        super().__init__(run)
        self.build = build
        self.cache = CachingEvaluator(run, not embedded)
        budget = min(run.max_evaluations, AMPLE) if embedded else run.max_evaluations
        inner = Run(self.cache, 0, budget, run.time_limit)
        (<Run>inner).is_unlimited = run.is_unlimited and not embedded
        self.cache.inner = <void*>inner
        self.method = build(inner)
        self.sampler = PointSampler(run)
        self.tables = Buffers()
        self.point = self.tables.doubles("point", run.evaluator.space.size)

    def memory(self):
        inner = self.method
        parts = {"method": inner.memory(), "run": inner.run.memory(), "cache": self.cache.memory()}
        del parts["run"]["seconds"], parts["run"]["trace"]  # the outer run's are the ones that count
        return {f"{part}.{name}": array for part in parts for name, array in parts[part].items()}

    def details(self):
        return self.method.details()

    cdef int step(self) except -1 nogil:
        # The outer run's clock and random numbers are set anew when a saved state is taken up.
        self.method.run.began, self.method.run.seconds = self.run.began, self.run.seconds
        self.method.run.random.state = next_bits(&self.run.random)
        self.cache.mirror_limits(0)
        self.method.step()
        self.run.temperature = self.method.run.temperature
        if self.run.halt != RUNNING:
            return 0
        if self.method.run.halt == CONVERGED and self.method.run.max_evaluations != INT64_MAX:
            # It has used the evaluations that it planned for, but some cost no call. So it plans again.
            self.method.run.halt = RUNNING
            with gil:
                self.method = self.build(self.method.run)
        elif self.method.run.halt != RUNNING:
            self.run.finish(self.method.run.halt)
        elif self.cache.link.hits >= MOST_HITS:
            self._evaluate_new_point()
        return 0

    cdef int _evaluate_new_point(self) except -1 nogil:
        cdef uint64_t key = 0
        cdef Entry* entry
        for _ in range(DRAWS_PER_SLOT * self.cache.seen.slots):
            self.sampler.draw(self.point)
            entry = self.cache.seen.find(self.point, &key)
            if entry.key == 0:
                self.cache.pass_on(self.point)
                self.cache.keep(entry, key)
                self.run.commit()
                return 0
        self.run.finish(CONVERGED)  # a real between nearly equal bounds has few values too
        return 0
