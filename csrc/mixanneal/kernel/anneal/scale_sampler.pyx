"""The scales of a problem. All temperatures and weights derive from them, so its units do not matter."""

cimport cython
from libc.math cimport INFINITY, exp, fabs, log, sqrt
from libc.string cimport memcpy

from mixanneal.kernel.core cimport Score, tied

# More samples give steadier scales, and leave less of the first round.
cdef enum:
    FEWEST_SAMPLES = 30
    MOST_SAMPLES = 400
    MOST_RULES_READ = 20_000_000  # each sample reads every rule


cdef inline void note(Sizes* sizes, double change) noexcept nogil:
    if 0 < change < INFINITY:
        sizes.count += 1
        sizes.total += log(change)
        sizes.squares += log(change) * log(change)


cdef inline double size_of(const Sizes* sizes, double deviations) noexcept nogil:
    if sizes.count == 0:
        return 1
    cdef double mean = sizes.total / sizes.count
    cdef double deviation = sqrt(max(0, sizes.squares / sizes.count - mean * mean))
    return exp(min(690, mean + deviations * deviation))


@cython.final
cdef class ScaleSampler(Observer):
    """scale_sampler.pxd states the contract."""

    def __init__(self, Chain chain not None):
        self.chain = chain
        self.families = len(chain.evaluator.rule_starts) - 1
        self.rule_count = chain.evaluator.rule_count
        self.tables = Buffers()
        self.rule_starts = <int32_t*>self.tables.copy_of("starts", chain.evaluator.rule_starts, "int32")
        self.violations = self.tables.doubles("violations", self.rule_count)
        count = self.families + max(1, chain.evaluator.ranks)
        self.sizes = <Sizes*>chain.buffers.block("scales", count * sizeof(Sizes))

    cdef void begin(self, bint walking) noexcept nogil:
        memcpy(self.violations, self.chain.evaluator.violations, self.rule_count * sizeof(double))
        self.walking = walking
        self.samples = 0
        self.chain.observer = <void*>self

    cdef bint wants_more(self) noexcept nogil:
        cdef int enough = min(<int>MOST_SAMPLES, FEWEST_SAMPLES + MOST_RULES_READ // (self.rule_count + 1))
        cdef bint changes_are_rare = 4 * self.sizes[self.families + self.chain.rank].count < enough
        return self.samples < (3 * enough if changes_are_rare else enough)

    cdef void end(self) noexcept nogil:
        self.chain.observer = NULL

    cdef bint keeps(self) noexcept nogil:
        cdef const Score* current = &self.chain.evaluator.current
        cdef const Score* trial = &self.chain.evaluator.trial
        cdef const double* violations = self.chain.evaluator.violations
        cdef double change
        cdef int family, rank, rule
        self.samples += 1
        if trial.undefined:
            return False
        for rank in range(self.chain.evaluator.ranks):
            if not tied(trial.objective[rank], current.objective[rank]):
                note(&self.sizes[self.families + rank], fabs(trial.objective[rank] - current.objective[rank]))
        for family in range(self.families):
            change = 0
            for rule in range(self.rule_starts[family], self.rule_starts[family + 1]):
                if not tied(violations[rule], self.violations[rule]):
                    change = max(change, fabs(violations[rule] - self.violations[rule]))
            note(&self.sizes[family], change)
        if self.walking:
            memcpy(self.violations, violations, self.rule_count * sizeof(double))
        return self.walking

    cdef bint has_seen(self, int rank) noexcept nogil:
        return self.sizes[self.families + rank].count > 0

    cdef double of_objective(self, int rank, double deviations) noexcept nogil:
        return size_of(&self.sizes[self.families + rank], deviations)

    cdef double of_rules(self, int family) noexcept nogil:
        return size_of(&self.sizes[family], 0)
