"""An objective that is mostly plateau, searched as rules: its terms are capped just below their best."""

from libc.math cimport INFINITY, pow
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from mixanneal.kernel.anneal cimport (
    EXHAUSTED, Chain, Improver, OperatorSelector, Outlook, ScaleSampler, PenaltyManager
)
from mixanneal.kernel.core cimport RUNNING, Buffers, Run, clipped, is_feasible, uniform
from mixanneal.kernel.evaluators cimport CompiledEvaluator

# Temperatures, in typical violations. They are low, since the rising weights keep the point moving.
cdef double HOT = 0.025
cdef double COLD = 0.005

cdef enum:
    BATCH = 256

SHARES = (0.2, 0.8)


ctypedef struct State:
    Outlook outlook
    bint calibrated


cdef class ObjectiveProbing(Improver):
    """The neighbourhoods move its own chain. compiler/structure/caps.py explains the caps."""

    cdef Run run
    cdef OperatorSelector mix
    cdef ScaleSampler survey
    cdef PenaltyManager weights
    cdef State* state

    cdef int64_t* caps
    cdef const double* excesses  # the violations of their rules
    cdef int count
    cdef int64_t span
    cdef bint counts
    cdef Buffers tables
    cdef double* point

    def __init__(self, Chain host, Chain chain, neighbourhoods, caps):
        super().__init__(chain, "squeeze", SHARES)
        cdef CompiledEvaluator evaluator = chain.evaluator
        chain.has_objective = False
        self.run = chain.run
        self.mix = OperatorSelector(chain, neighbourhoods)
        self.survey = ScaleSampler(chain)
        self.weights = PenaltyManager(chain)
        self.state = <State*>chain.buffers.block("squeeze", sizeof(State))
        self.count, self.span, self.counts = caps.store.size, caps.span, caps.counts
        self.caps = (<int64_t**>evaluator.frame)[<int64_t>evaluator.program.layout.kept[caps.store]]
        self.excesses = evaluator.violations + evaluator.rule_count - self.count
        self.tables = Buffers()
        self.point = self.tables.doubles("point", chain.space.size)
        host.buffers.arrays.update({f"squeeze.{key}": kept for key, kept in chain.buffers.arrays.items()})

    cdef Outlook outlook(self) noexcept nogil:
        return self.state.outlook

    cdef int begin(self, double length) except -1 nogil:
        if not is_feasible(&self.run.best):
            return 0
        self._tighten()
        if not self.state.calibrated:
            self.state.calibrated = True
            self.chain.temperature = INFINITY
            self.survey.begin(False)
            while self.survey.wants_more() and self.run.halt == RUNNING:
                self.mix.sample()
            self.survey.end()
        self.weights.calibrate(self.survey)
        self.weights.restart(length)
        self.mix.restart(True)
        return 1

    cdef int advance(self, double progress) except -1 nogil:
        cdef int64_t before = self.run.evaluations, best = self.run.best_evaluation
        self.run.temperature = self.chain.temperature = HOT * pow(COLD / HOT, progress)
        self.mix.run(<int64_t>clipped(self.weights.pace.interval, 12, BATCH))
        self.weights.follow(self.run.evaluations - before, progress)
        if self.run.best_evaluation != best:
            self._tighten()
        return self.run.count_refused(self.run.evaluations == before and self.run.halt == RUNNING)

    cdef int end(self) except -1 nogil:
        memset(self.caps, 0, self.count * sizeof(int64_t))
        return self._load_best()

    cdef int _tighten(self) except -1 nogil:
        """With every cap at its tightest, the violations show the terms of the best point."""
        cdef double highest = 0, mark, least = INFINITY
        cdef int k, next_to_empty = 0
        for k in range(self.count):
            self.caps[k] = self.span
        self._load_best()
        for k in range(self.count):
            highest = max(highest, self.excesses[k])
            mark = self.excesses[k] * (1 + uniform(&self.run.random))
            if 0 < mark < least:
                next_to_empty, least = k, mark
        if highest == 0:
            self.state.outlook = EXHAUSTED
        for k in range(self.count):
            if self.counts:
                self.caps[k] = self.span if self.excesses[k] == 0 or k == next_to_empty else 0
            else:
                self.caps[k] = min(self.span, self.span + 1 - <int64_t>highest)
        return self._load_best()

    cdef int _load_best(self) except -1 nogil:
        if self.run.halt == RUNNING:
            memcpy(self.point, self.run.best_point(), self.chain.space.size * sizeof(double))
            self.run.load(self.point)
        return 0
