"""The default method: rounds of annealing that set their own temperatures, weights and mix of moves."""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from mixanneal.kernel.core cimport (
    CONVERGED, REAL, RUNNING, TIME_LIMIT, Buffers, Method, PointSampler, Score, clipped, is_feasible, tied,
    window_on
)
from mixanneal.kernel.nlp cimport LocalSearch

import numpy as np

cdef enum Stage:
    BEGINNING
    STARTING_ROUND
    ANNEALING
    YIELDING  # to the rival
    POLISHING
    IMPROVING
    ENDING_ROUND

cdef enum:
    BATCHES_PER_ROUND = 600
    LONGEST_BATCH = 2048
    POLISH_ITERATIONS = 200
    MOST_SIMPLEX_CELLS = 20
    TRIAL_ROUNDS = 8
    RIVAL_LEAD = 2  # rounds grow, so the later of two has an edge that proves little

# Of a round, the most that sampling moves may take; less where each evaluation is a call of Python.
cdef double SURVEY_SHARE = 0.25
cdef double DEAR_SURVEY_SHARE = 0.12
cdef double CLEAR_GAIN = 1e-6  # of the objective: more than the rules' tolerance is worth


ctypedef struct Tally:
    int64_t tried
    int64_t kept


ctypedef struct State:
    Stage stage
    bint calibrated
    int64_t rounds
    int64_t rival_rounds
    bint rival_went  # in the last round that started afresh
    int rival_lead   # how often the annealing must improve the best, unanswered, to take the lead
    double favour    # the improver's turn, in rounds
    Score best       # when the last round or turn began
    Tally rival
    Tally improver


cdef class Annealer(Method):
    """One chain of `auto`. `start` is a whole point, or None for a random one."""

    cdef Chain chain
    cdef OperatorSelector mix
    cdef ScaleSampler survey
    cdef AdaptiveCooling ladder
    cdef PenaltyManager weights
    cdef Rounds rounds
    cdef PointSampler scatter
    cdef LocalSearch local  # None if there is nothing to polish
    cdef Rival rival        # or None
    cdef Improver improver  # or None
    cdef TargetAcceptance thermostat  # or None
    cdef State* state

    cdef Buffers tables
    cdef bint has_start
    cdef bint scatters  # whether a hot round begins at a random point, or where the moves have led
    cdef double* fresh  # the next point to load
    cdef double shortest_batch

    def __init__(
        self, Chain chain not None, neighbourhoods, start=None, bint polish=True, bint scatters=True,
        Rival rival=None, Improver improver=None, TargetAcceptance thermostat=None,
    ):
        super().__init__(chain.run)
        lower, upper = chain.space.bounds()
        self.buffers = chain.buffers
        self.state = <State*>self.buffers.block("annealer", sizeof(State))
        self.chain = chain
        self.rival = rival
        self.improver = improver
        self.state.favour = 1 if improver is None else sqrt(improver.least_favour * improver.most_favour)
        self.thermostat = thermostat
        self.mix = OperatorSelector(chain, neighbourhoods)
        self.survey = ScaleSampler(chain)
        self.ladder = AdaptiveCooling(chain)
        self.weights = PenaltyManager(chain)
        self.scatter = PointSampler(chain.run)
        if polish and (chain.space.kinds()[lower < upper] == <int>REAL).any():
            self.local = LocalSearch(chain.run)
        self.rounds = Rounds(chain, np.count_nonzero(lower < upper), self.local is not None)

        self.shortest_batch = 1 if chain.evaluator.calls_python else 12
        self.has_start = start is not None
        self.scatters = scatters
        self.tables = Buffers()
        self.fresh = <double*>self.tables.copy_of("fresh", start if self.has_start else lower, "float64")
        chain.space.check(self.tables.arrays["fresh"])

    cdef int step(self) except -1 nogil:
        if self.state.stage == ANNEALING:
            return self._anneal()
        if self.state.stage == YIELDING:
            return self._yield()
        if self.state.stage == BEGINNING:
            return self._begin()
        if self.state.stage == STARTING_ROUND:
            return self._start_round()
        if self.state.stage == POLISHING:
            return self._hand_on()
        if self.state.stage == IMPROVING:
            return self._improve()
        return self._end_round()

    @property
    def is_unlimited(self):
        """Whether the caller has set no limit. The run no longer shows that, as it has been given one."""
        return self.rounds.unlimited

    def memory(self):
        return Method.memory(self) | {
            "chain.rank": window_on(&self.chain.rank, sizeof(self.chain.rank)),
            "chain.limit weights": window_on(self.chain.limit_weights, sizeof(self.chain.limit_weights)),
        }

    def details(self):
        moves = self.mix.counts()
        if self.rival is not None:
            moves[self.rival.name] = self.state.rival
        if self.improver is not None:
            moves[self.improver.name] = self.state.improver
        return {"rounds": self.state.rounds, "moves": moves}

    cdef int _begin(self) except -1 nogil:
        if self.run.best_evaluation:  # it takes over from another search
            self.has_start = True
            memcpy(self.fresh, self.run.best_point(), self.chain.space.size * sizeof(double))
        elif not self.has_start:
            self.scatter.draw(self.fresh)
        self.run.load(self.fresh)
        if self.mix.count == 0:
            self.run.finish(CONVERGED)
        self.rounds.begin_phase(0, self.has_start and not self.run.best.undefined)
        self.state.stage = STARTING_ROUND
        return 0

    cdef int _start_round(self) except -1 nogil:
        self.rounds.polishing = self._polishes()
        self.rounds.begin_round(self.state.favour / (1 + self.state.favour) if self._has_improver() else 0)
        self.state.best = self.run.best
        self.state.rounds += 1
        self.state.stage = ANNEALING
        cdef double heat = self.rounds.plan.heat
        if self.state.rounds > 1:
            self._load_first_point(heat > 0)
        self.mix.restart(heat > 0)
        if not self.state.calibrated:
            self._calibrate(heat > 0)
        self.weights.restart(self.rounds.plan.length)
        if heat > 0:
            self.ladder.begin_warm(heat)
        else:
            self.ladder.begin_hot()
            self.state.rival_went = self._is_rivals_turn()
            if self.state.rival_went:
                self.state.stage = YIELDING
                self.state.rival_rounds += 1
                self.rival.begin()
        return 0

    cdef bint _is_rivals_turn(self) noexcept nogil:
        """Short rounds alternate, and later three in four are the leader's. So is a long one."""
        if self.rival is None or self.chain.rank > 0:
            return False
        if self.state.rival_rounds == 0:
            return True
        if self.rounds.plan.is_long:
            return self.state.rival_lead > 0
        if self.state.rounds < TRIAL_ROUNDS:
            return not self.state.rival_went
        return (self.state.rival_lead > 0) != (self.state.rounds % 4 == 0)

    cdef int _yield(self) except -1 nogil:
        cdef double progress = self.rounds.progress()
        if progress >= 1:
            self.state.stage = POLISHING
            return 0
        cdef int64_t evaluations = self.run.evaluations, accepted = self.run.accepted
        self.chain.lowest = self.rounds.plan.lowest
        self.rival.advance(progress)
        self.state.rival.tried += self.run.evaluations - evaluations
        self.state.rival.kept += self.run.accepted - accepted
        self.rounds.plan.lowest = self.chain.lowest
        return 0

    cdef int _load_first_point(self, bint warm) except -1 nogil:
        if not warm and self.scatters:
            self.scatter.draw(self.fresh)
            self.run.load(self.fresh)
        if warm or self.chain.evaluator.current.undefined > self.run.best.undefined:
            self._load_best()
        return 0

    cdef int _load_best(self) except -1 nogil:
        if self.run.halt == RUNNING:
            memcpy(self.fresh, self.run.best_point(), self.chain.space.size * sizeof(double))
            self.run.load(self.fresh)
        return 0

    cdef int _calibrate(self, bint warm) except -1 nogil:
        """A round that cannot leave an undefined region, or sees only a plateau, leaves this to the next."""
        cdef int rank = self.chain.rank
        cdef double until, share = DEAR_SURVEY_SHARE if self.chain.evaluator.calls_python else SURVEY_SHARE
        self.chain.temperature = INFINITY
        while self.chain.evaluator.current.undefined and self._is_before(1):
            self.mix.sample()
        if not self.chain.evaluator.current.undefined:
            until = self.rounds.progress() + share
            self.survey.begin(not warm)
            while self.survey.wants_more() and self._is_before(until):
                self.mix.sample()
            self.survey.end()
            self.state.calibrated = self.survey.has_seen(rank) or self.chain.evaluator.ranks == 0
        self.ladder.reset(self.survey.of_objective(rank, 1))
        self.weights.calibrate(self.survey)
        return 0

    cdef bint _is_before(self, double progress) noexcept nogil:
        return self.run.halt == RUNNING and self.rounds.progress() < progress

    cdef int _anneal(self) except -1 nogil:
        cdef double progress = self.rounds.progress()
        cdef double trials = min(self.rounds.plan.length / BATCHES_PER_ROUND, self.weights.pace.interval)
        cdef int64_t before = self.run.evaluations
        if progress >= 1:
            self.state.stage = POLISHING
            return 0
        cdef double temperature = self.ladder.temperature(progress)
        if self.thermostat is not None:
            temperature = self.thermostat.temperature(progress, self.rounds.plan.length, temperature)
        self.run.temperature = self.chain.temperature = temperature
        self.chain.lowest = self.rounds.plan.lowest
        self.mix.run(<int64_t>clipped(trials, self.shortest_batch, LONGEST_BATCH))
        cdef double lowest = self.chain.lowest
        cdef bint improved = lowest < self.rounds.plan.lowest and not tied(lowest, self.rounds.plan.lowest)
        self.rounds.plan.lowest = lowest
        self.ladder.record(self.run.evaluations - before, self.chain.climbs, improved)
        self.weights.follow(self.run.evaluations - before, progress)
        return 0

    cdef int _hand_on(self) except -1 nogil:
        """After a round's own search: to the polish, and then to the improver."""
        cdef Plan* plan = self.rounds.plan
        if self._polishes():
            self._polish()
        if plan.heat == 0 and self.rounds.improved(self.survey.of_objective(self.chain.rank, 0)):
            self.state.rival_lead = RIVAL_LEAD if self.state.rival_went else self.state.rival_lead - 1
        self.state.stage = ENDING_ROUND
        if self._has_improver() and self.run.halt == RUNNING:
            self._shift_favour(0.5)
            if self.improver.begin(plan.length * self.state.favour):
                self.rounds.begin_turn(self.state.favour)
                self.state.stage = IMPROVING
        return 0

    cdef bint _polishes(self) noexcept nogil:
        """An improver sees to the reals, as long as it can."""
        return self.local is not None and (self.improver is None or self.improver.outlook() == UNABLE)

    cdef bint _has_improver(self) noexcept nogil:
        return self.improver is not None and self.improver.outlook() == HOPEFUL

    cdef void _shift_favour(self, double factor) noexcept nogil:
        """If the best point has become clearly better since the last call."""
        cdef const Score* best = &self.run.best
        cdef const Score* before = &self.state.best
        cdef double mark = before.objective[0] - CLEAR_GAIN * fabs(before.objective[0])
        if is_feasible(best) and (not is_feasible(before) or best.objective[0] < mark):
            self.state.favour = clipped(
                factor * self.state.favour, self.improver.least_favour, self.improver.most_favour
            )
        self.state.best = best[0]

    cdef int _improve(self) except -1 nogil:
        cdef int64_t evaluations = self.run.evaluations, accepted = self.run.accepted
        cdef double progress = self.rounds.progress()
        if progress < 1 and self._has_improver():
            self.improver.advance(progress)
        else:
            self.improver.end()
            self._shift_favour(4)
            self.state.stage = ENDING_ROUND
            if self.improver.outlook() == EXHAUSTED and self.rounds.unlimited:
                self.run.finish(CONVERGED)
        self.state.improver.tried += self.run.evaluations - evaluations
        self.state.improver.kept += self.run.accepted - accepted
        return 0

    cdef int _end_round(self) except -1 nogil:
        cdef int rank = self.chain.rank
        self.state.stage = STARTING_ROUND
        if not self.rounds.end_round(self.survey.of_objective(rank, 0)):
            return 0
        if rank + 1 >= self.chain.evaluator.ranks:
            self.run.finish(TIME_LIMIT if self.rounds.out_of_time() else CONVERGED)
        elif is_feasible(&self.run.best):
            self.chain.rank = rank + 1
            self.state.calibrated = False
            self.rounds.begin_phase(rank + 1, True)
        elif self.rounds.unlimited:
            self.run.finish(CONVERGED)
        else:  # a later rank means nothing before there is a feasible point
            self.rounds.begin_phase(rank, False)
        return 0

    cdef int _polish(self) except -1 nogil:
        """Descend from where the round ended, and from any better point that it passed on its way."""
        cdef int64_t annealed = self.run.evaluations
        self.local.quasi_newton(POLISH_ITERATIONS)
        if self.rounds.plan.began.evaluations < self.run.best_evaluation <= annealed:
            self._load_best()
            self.local.quasi_newton(POLISH_ITERATIONS)
        # Slopes mislead at a kink, so a new best also gets a search that does without them.
        if self.rounds.improved(self.survey.of_objective(self.chain.rank, 0)):
            if self.local.size <= MOST_SIMPLEX_CELLS and not self.local.converged:
                self._load_best()
                self.local.simplex(POLISH_ITERATIONS * self.local.size)
        return 0
